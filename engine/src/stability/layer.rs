//! The tests, and what they say of one layer.

use serde::{Serialize, Serializer};

/// A value must be this far below 1 to count: well above the rounding of the widest layer's norms.
pub(super) const ROUNDING: f64 = 1e-11;

/// One of the stability tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    /// Input-to-state stability (ISS) by the theorem of Bonassi et al. for LSTM layers.
    Paper,
    /// ISS by a weaker condition, which admits slow dynamics.
    Iss,
    /// Incremental ISS: trajectories forget their initial state.
    DeltaIss,
}

impl Test {
    /// Every test.
    pub const ALL: &[Self] = &[Self::Paper, Self::Iss, Self::DeltaIss];

    /// The test's name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Paper => "paper",
            Self::Iss => "iss",
            Self::DeltaIss => "delta-iss",
        }
    }
}

/// The tests' values for one layer. A test holds where its value is below 1. The value of one that
/// [does not apply](Self::obstacle) is infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LayerStability {
    /// `LSTM`, `GRU` or `RNN`.
    pub cell: &'static str,
    /// The two values of the paper's test.
    pub paper: [f64; 2],
    /// The ISS test's value.
    pub iss: f64,
    /// The incremental test's value. Infinite if a gate can shut the state in.
    pub delta_iss: f64,
    /// By test.
    obstacles: [Option<&'static str>; 3],
    /// By test, the weights that do most to raise its value.
    culprits: [Option<&'static str>; 3],
}

/// Some of a layer's weights, and how to halve them in its [`Bounds`].
pub(super) type Suspect<B> = (&'static str, fn(&mut B));

/// All that the tests need to know of one kind of layer.
pub(super) trait Bounds: Copy + 'static {
    const SUSPECTS: &[Suspect<Self>];

    /// The two values of the paper's test, where it applies.
    fn paper(self) -> Option<[f64; 2]> {
        None
    }

    fn iss(self) -> f64;

    fn delta_iss(self) -> f64;
}

impl LayerStability {
    pub(super) fn new<B: Bounds>(cell: &'static str, bounds: B) -> Self {
        let values = |bounds: B| Self {
            paper: bounds.paper().unwrap_or([f64::INFINITY; 2]),
            iss: bounds.iss(),
            delta_iss: bounds.delta_iss(),
            ..Self::untested(cell, "the paper's test is for LSTM layers")
        };
        let mut layer = values(bounds);
        let applying =
            Test::ALL.iter().filter(|&&it| it != Test::Paper || bounds.paper().is_some());
        for &test in applying {
            let without = |(_, halve): &Suspect<B>| {
                let mut bounds = bounds;
                halve(&mut bounds);
                values(bounds).value(test)
            };
            let worst = B::SUSPECTS.iter().min_by(|a, b| without(a).total_cmp(&without(b)));
            layer.culprits[test as usize] = worst.map(|&(name, _)| name);
            layer.obstacles[test as usize] = None;
        }
        layer
    }

    /// A layer to which no test applies.
    pub(super) fn untested(cell: &'static str, obstacle: &'static str) -> Self {
        Self {
            cell,
            paper: [f64::INFINITY; 2],
            iss: f64::INFINITY,
            delta_iss: f64::INFINITY,
            obstacles: [Some(obstacle); 3],
            culprits: [None; 3],
        }
    }

    /// The value of `test`; for the paper's, the larger of the two.
    pub fn value(&self, test: Test) -> f64 {
        match test {
            Test::Paper => self.paper[0].max(self.paper[1]),
            Test::Iss => self.iss,
            Test::DeltaIss => self.delta_iss,
        }
    }

    /// Whether `test` holds, beyond rounding.
    pub fn holds(&self, test: Test) -> bool {
        self.value(test) < 1.0 - ROUNDING
    }

    /// If `test` does not apply to this layer, the reason.
    pub fn obstacle(&self, test: Test) -> Option<&'static str> {
        self.obstacles[test as usize]
    }

    /// If `test` applies and does not hold, the gate or matrix most to blame: the one whose
    /// weights, halved, would lower the value most.
    pub fn blame(&self, test: Test) -> Option<&'static str> {
        self.culprits[test as usize].filter(|_| !self.holds(test))
    }
}

/// Whether `test` holds in every layer.
pub fn holds(layers: &[LayerStability], test: Test) -> bool {
    layers.iter().all(|layer| layer.holds(test))
}

/// The layer as it stands in JSON documents.
impl Serialize for LayerStability {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Layer {
            cell: &'static str,
            paper: Outcome,
            iss: Outcome,
            delta_iss: Outcome,
        }
        #[derive(Serialize)]
        struct Outcome {
            #[serde(skip_serializing_if = "Option::is_none")]
            values: Option<[f64; 2]>,
            #[serde(skip_serializing_if = "Option::is_none")]
            value: Option<f64>,
            holds: bool,
            margin: f64,
            blame: Option<&'static str>,
            applies: bool,
            reason: Option<&'static str>,
        }
        let [paper, iss, delta_iss] =
            [Test::Paper, Test::Iss, Test::DeltaIss].map(|test| Outcome {
                values: (test == Test::Paper).then_some(self.paper),
                value: (test != Test::Paper).then(|| self.value(test)),
                holds: self.holds(test),
                margin: 1.0 - self.value(test),
                blame: self.blame(test),
                applies: self.obstacle(test).is_none(),
                reason: self.obstacle(test),
            });
        Layer { cell: self.cell, paper, iss, delta_iss }.serialize(serializer)
    }
}
