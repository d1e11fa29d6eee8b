//! The names and scaling that a user gives a network's inputs and outputs.

use lstmcert_engine::model::{Channel, Parts};
use lstmcert_engine::setting::{INPUT_CENTER, INPUT_SCALE, INPUTS, Setting};
use lstmcert_engine::setting::{OUTPUT_CENTER, OUTPUT_SCALE, OUTPUTS};

use crate::error::{Result, ensure};

/// What few files hold. An empty list keeps what the file has.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Labels {
    /// Of the inputs.
    pub inputs: ChannelLabels,
    /// Of the outputs.
    pub outputs: ChannelLabels,
    /// The time between steps, in seconds.
    pub sample_time: Option<f64>,
}

/// One entry per channel. A physical value is `center + scale * x`, where `x` is what the file's
/// network takes or gives.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ChannelLabels {
    /// The names, as in tables.
    pub names: Vec<String>,
    /// The physical value of an `x` of 0.
    pub centers: Vec<f64>,
    /// The physical size of an `x` of 1.
    pub scales: Vec<f64>,
}

impl Labels {
    /// Names the channels, and puts this scaling around any that they have.
    pub(super) fn apply(&self, parts: &mut Parts) -> Result<()> {
        self.inputs.apply("input", [INPUTS, INPUT_CENTER, INPUT_SCALE], &mut parts.inputs)?;
        self.outputs.apply("output", [OUTPUTS, OUTPUT_CENTER, OUTPUT_SCALE], &mut parts.outputs)?;
        parts.sample_time = self.sample_time.or(parts.sample_time);
        Ok(())
    }

    /// The warnings for `parts` that have scaling of their own, before these labels are applied.
    pub(super) fn warnings(&self, parts: &Parts) -> Vec<String> {
        let sides =
            [("input", &self.inputs, &parts.inputs), ("output", &self.outputs, &parts.outputs)];
        let twice = sides.into_iter().filter(|(_, labels, channels)| {
            let is_scaled = channels.iter().any(|it| (it.center, it.scale) != (0.0, 1.0));
            is_scaled && labels.centers.len() + labels.scales.len() > 0
        });
        twice
            .map(|(role, ..)| {
                format!("the file already scales its {role}s; yours is applied on top")
            })
            .collect()
    }
}

impl ChannelLabels {
    /// `settings` are those of the names, the centers and the scales.
    fn apply(&self, role: &str, settings: [Setting; 3], channels: &mut [Channel]) -> Result<()> {
        let (Self { names, centers, scales }, count) = (self, channels.len());
        for (setting, given) in settings.into_iter().zip([names.len(), centers.len(), scales.len()])
        {
            ensure!(
                given == 0 || given == count,
                Invalid,
                "{setting} needs one value per {role}: the model has {count}, but {given} were \
                 given"
            );
        }
        for (at, inner) in channels.iter_mut().enumerate() {
            inner.name = names.get(at).map_or(&*inner.name, |name| name.trim()).into();
            if !(centers.is_empty() && scales.is_empty()) {
                let (center, scale) =
                    (centers.get(at).unwrap_or(&0.0), scales.get(at).unwrap_or(&1.0));
                *inner = Channel::new(&inner.name, *center, *scale).around(inner);
            }
        }
        Ok(())
    }
}
