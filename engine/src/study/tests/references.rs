//! Other models as references, and functions in the place of models.

use super::*;
use crate::model::Channel;
use crate::plant::Counterpart;
use crate::reference::{simulate, start_state};

/// A model, seen only through its outputs.
#[derive(Debug)]
struct Hidden(Model);

impl BlackBox for Hidden {
    fn name(&self) -> &str {
        "hidden"
    }

    fn run(&self, inputs: &[f64], [_, steps, width]: [usize; 3]) -> Option<Vec<f64>> {
        let first = self.0.usage.window().map_or(0, |_| steps - 1);
        let run = |sequence: &[f64]| {
            let rows: Vec<_> = sequence.chunks(width).map(<[f64]>::to_vec).collect();
            simulate(&self.0, start_state(&self.0), &rows)[first..].concat()
        };
        Some(inputs.chunks(steps * width).flat_map(run).collect())
    }
}

/// With scaled channels, so that physical and normalised values differ.
fn scaled(model: Model, center: f64, scale: f64) -> Model {
    let mut parts = model.into_parts();
    parts.inputs = vec![Channel::new("flow", center, scale)];
    parts.outputs = vec![Channel::new("level", -center, 3.0 * scale)];
    Model::new(parts).unwrap()
}

fn from_rest(counts: &[u64], discard: u64) -> Settings {
    let mut settings = settings(counts, discard);
    settings.excitation.initial = 0.0;
    settings.excitation.burn_in = 2;
    settings
}

#[test]
fn the_distance_to_another_model_is_that_of_two_simulations() {
    let (model, other) = (scaled(small_model(1), 5.0, 2.0), scaled(small_model(2), 4.0, 3.0));
    let base = from_rest(&[700], 2);
    let scenarios = Scenarios::new(&model, &base.excitation, 1.0).unwrap();
    let distance = |index| {
        let run = scenarios.trajectory(&model, index);
        let rows = run.outputs.iter().zip(simulate(&other, start_state(&other), &run.inputs));
        rows.skip(2).map(|(y, z)| (y[0] - z[0]).abs() / 6.0).fold(0.0, f64::max)
    };
    let mut distances: Vec<f64> = (0..700).map(distance).collect();
    distances.sort_by(|a, b| b.total_cmp(a));

    let reference_model = Some(Arc::new(Counterpart::new("other", other.clone())));
    let results = study(&model, &Settings { reference_model, ..base.clone() }).run().unwrap();
    let on_kernel = only_run(&results).certificates.remove(0);
    assert_eq!((on_kernel.arithmetic, results.audit().unwrap()), (Arithmetic::Screened, vec![]));
    let reference_function = Some(Arc::new(Hidden(other)) as Arc<dyn BlackBox>);
    for found in [on_kernel, certify(&model, &Settings { reference_function, ..base })] {
        assert!((found.comparison.unwrap().error - distances[2]).abs() < 1e-12);
    }
}

#[test]
fn a_function_gets_the_scenarios_that_the_kernel_would() {
    for window in [0, 5, 12] {
        let model = scaled(small_model(3), 5.0, 2.0).with_window(window).unwrap();
        let settings = Settings { safe_radius: Some(0.3), ..from_rest(&[300], 1) };
        let expected = certify(&model, &settings);
        let mut study = Study::new(settings).unwrap();
        let shape = outline(model.inputs.clone(), model.outputs.clone(), model.usage).unwrap();
        study.add_black_box(shape, Arc::new(Hidden(model.clone()))).unwrap();
        let results = study.run().unwrap();
        let (case, found) = results.certificates().next().unwrap();
        assert!((found.radius - expected.radius).abs() < 1e-12);
        assert_eq!(found.safety.unwrap().violations, expected.safety.unwrap().violations);
        assert_eq!(found.witness(), expected.witness());
        assert!(case.stability_tests().is_empty());
        let run = case.witness_run(found).unwrap().unwrap();
        let again = simulate(&model, start_state(&model), &run.inputs);
        assert!((run.outputs[11][0] - again[11][0]).abs() < 1e-12);
    }
}
