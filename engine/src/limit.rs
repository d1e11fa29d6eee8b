use crate::Error;
use crate::error::ensure;
use crate::model::Channel;

/// A physical interval for the input or output with this name.
#[derive(Clone, Debug, PartialEq)]
pub struct Limit {
    /// The channel's name. Letter case matters only where two channels differ in nothing else.
    pub name: String,
    /// The least value.
    pub low: f64,
    /// The greatest value.
    pub high: f64,
}

impl Limit {
    /// Each channel's interval, if one of `limits` names it. `kind` is "input" or "output".
    pub(crate) fn assign(
        limits: &[Self],
        channels: &[Channel],
        kind: &str,
    ) -> Result<Vec<Option<[f64; 2]>>, Error> {
        let mut intervals = vec![None; channels.len()];
        for Self { name, low, high } in limits {
            let named = |same: &dyn Fn(&str) -> bool| -> Vec<usize> {
                (0..channels.len()).filter(|&at| same(&channels[at].name)).collect()
            };
            let mut found = named(&|known| known == name);
            if found.is_empty() {
                found = named(&|known| known.to_lowercase() == name.to_lowercase());
            }
            let known = || {
                channels.iter().map(|channel| channel.name.as_str()).collect::<Vec<_>>().join(", ")
            };
            ensure!(
                found.len() == 1,
                "the model has no {kind} named {name:?}; its {kind}s are: {}",
                known()
            );
            ensure!(
                intervals[found[0]].replace([*low, *high]).is_none(),
                "the {kind} {name:?} is given limits twice"
            );
        }
        Ok(intervals)
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let Self { name, low, high } = self;
        let holds_a_number = low <= high && *low < f64::INFINITY && *high > f64::NEG_INFINITY;
        ensure!(
            holds_a_number,
            "the limits {low}:{high} of {name:?} are empty; give the lower one first"
        );
        Ok(())
    }
}
