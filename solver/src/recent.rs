//! The end of a sequence that may be too long to keep.

/// At least so many of the latest values, once there have been that many, in one slice.
#[derive(Clone)]
pub(crate) struct Recent {
    values: Vec<f64>,
    kept: usize,
}

/// How many more values are held, so that old ones are seldom moved out.
const SLACK: usize = 1024;

impl Recent {
    pub(crate) fn new(kept: usize) -> Self {
        Self { values: Vec::new(), kept }
    }

    pub(crate) fn push(&mut self, value: f64) {
        if self.values.len() == self.kept + SLACK {
            self.values.drain(..SLACK);
        }
        self.values.push(value);
    }

    /// The oldest first.
    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }
}
