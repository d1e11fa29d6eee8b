//! The normalisation that an input layer applies.

use super::properties::Properties;
use crate::error::{Result, bail, ensure, fault, listed, quoted};
use crate::matlab::Value;
use crate::stage::Stage;
use crate::tensor::Budget;

const PROPERTIES: &str =
    "Type ImageSize InputSize Mean AverageImage Std StandardDeviation Min Max TargetMin TargetMax";

/// The stages of an input layer's `Normalization`, and what a recorded run has yet to confirm.
pub(super) fn read(saved: &Value, budget: &mut Budget) -> Result<(Vec<Stage>, String)> {
    let properties = saved.fields().map(Properties).ok_or_else(|| {
        fault!(Unsupported, "its Normalization is in a form that is not known ({})", saved.kind())
    })?;
    let kind = properties.text("Type", None)?;
    // Each statistic has one number for each channel, or one for all.
    let mut statistic = |names: &[&str]| {
        let name = names.iter().find(|name| !saved.get(name).is_empty()).unwrap_or(&names[0]);
        properties.vector(name, budget)
    };
    let stages = match &*kind {
        "zerocenter" => vec![minus(&statistic(&["Mean", "AverageImage"])?)],
        "zscore" => {
            let (mean, deviation) =
                (statistic(&["Mean"])?, statistic(&["Std", "StandardDeviation"])?);
            vec![minus(&mean), divided_by(&deviation, "StandardDeviation")?]
        }
        "rescale" => {
            let (least, most) = (statistic(&["Min"])?, statistic(&["Max"])?);
            let (from, to) = (properties.number("TargetMin")?, properties.number("TargetMax")?);
            let lengths = [least.len(), most.len()];
            let channels = least.len().max(most.len());
            let fits = lengths.iter().all(|length| [1, channels].contains(length));
            ensure!(fits, Invalid, "its Min and Max differ in length");
            let span = |at: usize| most[at % most.len()] - least[at % least.len()];
            let spans: Vec<f64> = (0..channels).map(span).collect();
            let to_unit_range = [minus(&least), divided_by(&spans, "Max - Min")?];
            [to_unit_range, [Stage::times([to - from]), Stage::plus([from])]].concat()
        }
        _ => bail!(
            Unsupported,
            "has the Normalization {}; zerocenter, zscore, rescale-symmetric and rescale-zero-one \
             are modelled",
            quoted(&kind)
        ),
    };
    let mut doubt = format!("the input normalisation ({kind}), which follows MATLAB's manual");
    let others = properties.other_than(PROPERTIES);
    if !others.is_empty() {
        doubt += &format!(" and leaves {} unread", listed(others));
    }
    Ok((stages, doubt))
}

fn minus(values: &[f64]) -> Stage {
    Stage::plus(values.iter().map(|value| -value))
}

/// MATLAB's manual does not say what becomes of a channel that was constant in training.
fn divided_by(spreads: &[f64], name: &str) -> Result<Stage> {
    if let Some(at) = spreads.iter().position(|&spread| spread <= 0.0) {
        bail!(Unsupported, "its {name} is not positive for input {}; leave that input out", at + 1);
    }
    Ok(Stage::times(spreads.iter().map(|spread| spread.recip())))
}
