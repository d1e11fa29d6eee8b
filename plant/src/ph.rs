//! The pH neutralisation reactor of Hall and Seborg.
//!
//! Acid, buffer and base flow into a stirred tank. Flows are in mL/s, lengths in cm and the
//! reaction invariants `Wa` and `Wb` in mol/L.

use lstmcert_engine::plant::{Plant, PlantStepper};

const ACID_FLOW: f64 = 16.6;
const BUFFER_FLOW: f64 = 0.55;
/// Of the acid, the buffer and the base. The last is negative, though some papers print it
/// positive.
const FEED_WA: [f64; 3] = [3e-3, -3e-2, -3.05e-3];
const FEED_WB: [f64; 3] = [0.0, 3e-2, 5e-5];
const AREA: f64 = 207.0;
/// `z`: how far the outlet lies below the tank's floor.
const OUTLET_DEPTH: f64 = 11.5;
/// The outflow is `Cv (h + z)^n`.
const VALVE_COEFFICIENT: f64 = 4.59;
const VALVE_EXPONENT: f64 = 0.607;
/// Carbonic acid's dissociation constants, `10^-6.35` and `10^-10.25`, and water's.
const K1: f64 = 4.466_835_921_509_635e-7;
const K2: f64 = 5.623_413_251_903_491e-11;
const KW: f64 = 1e-14;
const SAMPLE_TIME: f64 = 10.0;

/// The pH reactor. Its input is the base flow `q3`, and its output the pH, read before the step's
/// input acts.
#[derive(Clone, Copy, Debug)]
pub struct PhReactor;

impl PhReactor {
    /// The input's name.
    pub const INPUT: &str = "q3";
    /// The output's name.
    pub const OUTPUT: &str = "pH";
    /// The base flows at which the reactor is operated.
    pub const OPERATING_RANGE: [f64; 2] = [12.5, 17.0];
}

impl Plant for PhReactor {
    fn name(&self) -> &'static str {
        "ph"
    }

    /// Below this range the tank runs nearly empty, and a sample is too long for one RK4 step.
    fn input_limits(&self) -> &'static [[f64; 2]] {
        &[[6.0, 30.0]]
    }

    fn outputs(&self) -> usize {
        1
    }

    fn sample_time(&self) -> f64 {
        SAMPLE_TIME
    }

    fn start(&self, input: &[f64]) -> PlantStepper {
        let mut reactor = Reactor::at_rest(input[0]);
        Box::new(move |input, output| {
            output[0] = reactor.ph();
            reactor.advance(input[0]);
        })
    }

    fn start_ahead(&self, input: &[f64]) -> Option<PlantStepper> {
        let mut reactor = Reactor::at_rest(input[0]);
        Some(Box::new(move |input, output| {
            reactor.advance(input[0]);
            output[0] = reactor.ph();
        }))
    }

    /// This makes the tank nearly neutral.
    fn nominal_input(&self) -> Vec<f64> {
        vec![15.6]
    }
}

/// A reactor at work.
struct Reactor {
    tank: Tank,
    /// The latest concentration of hydrogen ions, from which the search for the next starts.
    hydrogen: f64,
    step: u32,
}

impl Reactor {
    fn at_rest(base_flow: f64) -> Self {
        Self { tank: steady_state(base_flow), hydrogen: 1e-7, step: 0 }
    }

    fn ph(&mut self) -> f64 {
        self.hydrogen = hydrogen_ions(self.tank[0], self.tank[1], self.hydrogen);
        -libm::log10(self.hydrogen)
    }

    fn advance(&mut self, base_flow: f64) {
        self.tank = advance(self.tank, base_flow, self.step);
        self.step = self.step.wrapping_add(1);
    }
}

/// `Wa`, `Wb`, the level `h` and the outflow. The outflow is a function of `h`; integrating it too
/// spares four powers a step.
type Tank = [f64; 4];

/// The three streams together: their flow, and what they carry of each invariant.
struct Feed {
    flow: f64,
    wa: f64,
    wb: f64,
}

impl Feed {
    fn new(base_flow: f64) -> Self {
        let flows = [ACID_FLOW, BUFFER_FLOW, base_flow];
        let carried = |invariants: [f64; 3]| {
            flows.iter().zip(invariants).map(|(flow, invariant)| flow * invariant).sum()
        };
        Self { flow: flows.iter().sum(), wa: carried(FEED_WA), wb: carried(FEED_WB) }
    }
}

fn steady_state(base_flow: f64) -> Tank {
    let Feed { flow, wa, wb } = Feed::new(base_flow);
    [
        wa / flow,
        wb / flow,
        libm::pow(flow / VALVE_COEFFICIENT, 1.0 / VALVE_EXPONENT) - OUTLET_DEPTH,
        flow,
    ]
}

fn derivative([wa, wb, level, outflow]: Tank, feed: &Feed) -> Tank {
    let per_volume = 1.0 / (AREA * level);
    let rise = (feed.flow - outflow) * (1.0 / AREA);
    [
        (feed.wa - feed.flow * wa) * per_volume,
        (feed.wb - feed.flow * wb) * per_volume,
        rise,
        VALVE_EXPONENT * outflow * rise / (level + OUTLET_DEPTH),
    ]
}

/// One sample. Now and then the outflow is put back on the valve's curve, so that it cannot drift.
fn advance(mut tank: Tank, base_flow: f64, step: u32) -> Tank {
    if step.is_multiple_of(64) {
        tank[3] = VALVE_COEFFICIENT * libm::pow(tank[2] + OUTLET_DEPTH, VALVE_EXPONENT);
    }
    runge_kutta(tank, &Feed::new(base_flow))
}

fn runge_kutta(tank: Tank, feed: &Feed) -> Tank {
    let ahead =
        |slope: Tank, time: f64| -> Tank { std::array::from_fn(|at| tank[at] + time * slope[at]) };
    let first = derivative(tank, feed);
    let second = derivative(ahead(first, SAMPLE_TIME / 2.0), feed);
    let third = derivative(ahead(second, SAMPLE_TIME / 2.0), feed);
    let fourth = derivative(ahead(third, SAMPLE_TIME), feed);
    ahead(
        std::array::from_fn(|at| first[at] + 2.0 * (second[at] + third[at]) + fourth[at]),
        SAMPLE_TIME / 6.0,
    )
}

/// The concentration `H = 10^-pH` that balances the charges, by Newton's method from `guess`.
///
/// The balance falls and is convex in `H`, so from below the iteration rises straight to the root;
/// from above it may overshoot past zero, and is held back.
fn hydrogen_ions(wa: f64, wb: f64, guess: f64) -> f64 {
    let mut ions = guess;
    for _ in 0..100 {
        let (per_ion, per_carbon) = (1.0 / ions, 1.0 / (ions * (ions + K1) + K1 * K2));
        let carbonate_charge = K1 * (ions + 2.0 * K2) * per_carbon;
        let balance = wa + KW * per_ion - ions + wb * carbonate_charge;
        let slope = wb * (K1 - carbonate_charge * (2.0 * ions + K1)) * per_carbon
            - KW * per_ion * per_ion
            - 1.0;
        let change = balance / slope;
        ions = (ions - change).max(ions / 10.0);
        // Convergence is quadratic: the error left is the square of this.
        if change.abs() < 1e-5 * ions {
            break;
        }
    }
    ions
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn settles_at_the_known_steady_states_from_either_end_of_its_limits() {
        for (flow, expected) in [(12.5, 5.94769), (14.0, 6.43191), (15.6, 7.02579), (17.0, 8.99073)]
        {
            for start in PhReactor.input_limits()[0] {
                let (mut reactor, mut ph) = (PhReactor.start(&[start]), [0.0]);
                (0..1000).for_each(|_| reactor(&[flow], &mut ph));
                assert!((ph[0] - expected).abs() < 1e-5, "pH {ph:?} at {flow}");
            }
        }
    }

    #[test]
    fn the_integrated_outflow_stays_on_the_valves_curve() {
        let mut tank = steady_state(15.0);
        for step in 0..1_000_000 {
            tank = advance(tank, PhReactor::OPERATING_RANGE[step as usize / 30 % 2], step);
        }
        let on_curve = VALVE_COEFFICIENT * (tank[2] + OUTLET_DEPTH).powf(VALVE_EXPONENT);
        assert!((tank[3] / on_curve - 1.0).abs() < 1e-6);
    }
}
