//! `/stability`. It follows from the models, so reading it means checking it.

use lstmcert_engine::stability::{self, LayerStability, Test};
use lstmcert_engine::study::Results;

use super::reader::Reader;
use super::shape::case_shape;
use super::value::padded;
use super::writer::Writer;
use crate::Error;

/// The spectral norm's last digits depend on the CPU.
const AGREEMENT: f64 = 1e-11;

struct Array {
    name: &'static str,
    shape: Vec<usize>,
    values: Vec<f64>,
}

fn arrays(results: &Results) -> [Array; 3] {
    let layers = results.evaluations().map(|case| case.stability.len()).max().unwrap_or(0);
    let array = |name, inner: &[usize], values: fn(&LayerStability) -> Vec<f64>| Array {
        name,
        shape: case_shape(results.study(), inner),
        values: results
            .evaluations()
            .flat_map(|case| {
                padded(case.stability.iter().flat_map(values), inner.iter().product(), f64::NAN)
            })
            .collect(),
    };
    [
        array("paper", &[layers, 2], |layer| layer.paper.to_vec()),
        array("iss", &[layers], |layer| vec![layer.iss]),
        array("delta_iss", &[layers], |layer| vec![layer.delta_iss]),
    ]
}

fn holds(results: &Results) -> (Vec<usize>, Vec<bool>) {
    let holds = results
        .evaluations()
        .flat_map(|case| Test::ALL.iter().map(move |&test| stability::holds(case.stability, test)));
    (case_shape(results.study(), &[Test::ALL.len()]), holds.collect())
}

pub(super) fn write(group: &Writer, results: &Results) -> Result<(), Error> {
    let (shape, holds) = holds(results);
    group.write("holds", &shape, holds)?;
    arrays(results)
        .into_iter()
        .try_for_each(|array| group.write(array.name, &array.shape, array.values))
}

pub(super) fn check(group: &Reader, results: &Results) -> Result<(), Error> {
    for Array { name, shape, values } in arrays(results) {
        let agree = |stored: f64, value: f64| {
            stored.total_cmp(&value).is_eq() || (stored / value - 1.0).abs() <= AGREEMENT
        };
        if let Some((stored, value)) = group
            .read(name, &shape)?
            .into_iter()
            .zip(values)
            .find(|&(stored, value)| !agree(stored, value))
        {
            return Err(Error::Inconsistent(format!(
                "a stability value of the {name} test is {stored}, but the weights give {value}"
            )));
        }
    }
    let (shape, holds) = holds(results);
    if group.read::<bool>("holds", &shape)? != holds {
        return Err(Error::inconsistent(
            "the stability tests said to hold are not those that the weights give",
        ));
    }
    Ok(())
}
