mod definition;
mod functions;
mod lanes;
mod meanings;
mod mistakes;

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::{Context, Formula, Mistake, Program, Role, Score, Symbol};

/// For the signals `y` and `r`, with half a second between steps.
fn context(horizon: usize) -> Context {
    let mut context = Context::new(["y", "r"].map(Symbol::signal).to_vec(), horizon as u32);
    context.sample_time = Some(0.5);
    context
}

/// A requirement if the text is a condition, and else a measure.
fn formula(text: &str) -> Result<Formula, Mistake> {
    Formula::parse(Role::Requirement, text).or_else(|_| Formula::parse(Role::Measure, text))
}

fn compile(text: &str, context: &Context) -> Result<Program, Mistake> {
    Program::new(&[formula(text)?], context)
}

#[track_caller]
fn score(text: &str, y: &[f64], r: &[f64]) -> Score {
    compile(text, &context(y.len())).unwrap().evaluate(&[y, r])[0]
}

/// Makes formulas and signals.
struct Random(Xoshiro256PlusPlus);

impl Random {
    fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    fn below(&mut self, count: usize) -> usize {
        (self.0.next_u64() % count as u64) as usize
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    fn uniform(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// Few levels, often held, so that ties and steady stretches are common. Some have a NaN.
    fn signal(&mut self, steps: usize) -> Vec<f64> {
        let mut signal = vec![0.0; steps];
        for step in 0..steps {
            let is_held = step > 0 && self.below(2) == 0;
            signal[step] =
                if is_held { signal[step - 1] } else { self.below(17) as f64 / 4.0 - 2.0 };
        }
        if self.below(12) == 0 {
            signal[self.below(steps)] = f64::NAN;
        }
        signal
    }

    fn interval(&mut self) -> String {
        let near = self.pick(&[0, 0, 1, 3]);
        format!("[{near}, {}]", near + self.below(7))
    }

    fn number(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else {
            return self.pick(&["y", "y", "r", "r", "0.5", "-1", "step / 8"]).to_owned();
        };
        let (a, b) = (self.number(depth), self.number(depth));
        match self.below(7) {
            0 => format!("{}({a})", self.pick(&["abs", "sin", "exp", "tanh", "floor", "sign"])),
            1 => format!("{}({a}, {b})", self.pick(&["min", "max"])),
            2 => format!("diff(clamp({a}, -9, 9))"),
            3 => format!("delay({a}, {}, {b})", self.pick(&[0, 1, 4, 100])),
            4 => format!("if({}, {a}, {b})", self.condition(depth)),
            _ => format!("({a} {} {b})", self.pick(&["+", "-", "*"])),
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else {
            let (depth, sign) = (self.below(2), self.pick(&["<", "<=", ">", ">="]));
            return format!("{} {sign} {}", self.number(depth), self.number(0));
        };
        let (p, q) = (self.condition(depth), self.condition(depth / 2));
        let interval = self.interval();
        match self.below(8) {
            0 => format!("not ({p})"),
            1 => format!("{}({p})", self.pick(&["once", "historically"])),
            2 => format!("{}{interval}({p})", self.pick(&["once", "historically"])),
            3 | 4 => format!("{}{interval}({p})", self.pick(&["always", "eventually"])),
            5 => format!("({p}) until{interval} ({q})"),
            _ => format!("({q}) {} ({p})", self.pick(&["and", "or", "implies"])),
        }
    }

    fn measure(&mut self) -> String {
        let x = self.number(2);
        match self.below(6) {
            0 => format!("count({})", self.condition(2)),
            1 => format!("overshoot({x}, r{})", self.pick(&["", ", 0", ", 1"])),
            2 => format!("settling({x}, r, {})", self.pick(&[1, 2, 3])),
            _ => format!(
                "{}({x})",
                self.pick(&["highest", "lowest", "mean", "rms", "total", "final"])
            ),
        }
    }

    fn formula(&mut self) -> String {
        let (p, q) = (self.condition(3), self.condition(1));
        let open_ended = match self.below(3) {
            0 => format!("always({p})"),
            1 => format!("eventually({p})"),
            _ => format!("(({p}) until ({q}))"),
        };
        let joint = self.pick(&["and", "or", "implies"]);
        match self.below(9) {
            0 | 1 => self.measure(),
            2 => open_ended,
            3 => format!("{} {joint} {open_ended}", self.condition(0)),
            4 => format!("({q}) {joint} {} < 1", self.measure()),
            5 => format!("{} > 0 {joint} ({q})", self.measure()),
            _ => p,
        }
    }
}
