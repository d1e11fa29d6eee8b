//! One substep of the classical Runge-Kutta method of fourth order.

use super::Compiler;
use super::expression::Instant;
use crate::formula::Binary;
use crate::formula::operation::Register;
use crate::system::closed_loop::description::{Change, Equation, Meaning, Mistake};
use crate::system::closed_loop::program::{Pace, Update};

/// A state with a `rate`.
struct Moving<'a> {
    place: usize,
    rate: &'a Equation,
    /// Its value when the substep begins.
    value: Register,
}

impl<'a> Compiler<'a> {
    /// `order` is the one in which the quantities need each other.
    pub(super) fn integrate(&mut self, order: &[usize]) -> Result<(), Mistake> {
        let (description, mut states) = (self.description, Vec::new());
        for (place, quantity) in description.quantities.iter().enumerate() {
            if let Meaning::State(_, Change::Rate(rate)) = &quantity.meaning {
                states.push(Moving { place, rate, value: self.given(Pace::Substep) });
            }
        }
        if states.is_empty() {
            return Ok(());
        }
        let whole = self.program.clock.substep_length;
        let half = self.operations.with(Binary::Multiply, whole, 0.5);
        let sixth = self.operations.with(Binary::Divide, whole, 6.0);
        let first = self.rates(&states, order, None)?;
        let second = self.rates(&states, order, Some((half, &first)))?;
        let third = self.rates(&states, order, Some((half, &second)))?;
        let fourth = self.rates(&states, order, Some((whole, &third)))?;

        for (at, &Moving { place, value, .. }) in states.iter().enumerate() {
            let (ends, middle) = (self.sum(first[at], fourth[at]), self.sum(second[at], third[at]));
            let doubled = self.sum(middle, middle);
            let weighted = self.sum(ends, doubled);
            let change = self.product(sixth, weighted);
            let (state, next) = (self.program.quantities[place], self.sum(value, change));
            self.program.integrated.push((Update { state: value, next }, state));
            self.program.states.push(Update { state, next: value });
        }
        Ok(())
    }

    /// The rates at the substep's start, or after an `advance` for some time at some rates.
    fn rates(
        &mut self,
        states: &[Moving<'a>],
        order: &[usize],
        advance: Option<(Register, &[Register])>,
    ) -> Result<Vec<Register>, Mistake> {
        let moved = states.iter().map(|state| (state.place, state.value)).collect();
        let mut instant = Instant { time: self.program.clock.substep_start, moved };
        if let Some((seconds, rates)) = advance {
            instant.time = self.sum(instant.time, seconds);
            for (state, &rate) in states.iter().zip(rates) {
                let change = self.product(seconds, rate);
                instant.moved.insert(state.place, self.sum(state.value, change));
            }
        }
        let description = self.description;
        for &place in order {
            if let Meaning::Term(equation) = &description.quantities[place].meaning {
                let value = self.value(&equation.0, &instant)?;
                instant.moved.insert(place, value);
            }
        }
        states.iter().map(|state| self.value(&state.rate.0, &instant)).collect()
    }
}
