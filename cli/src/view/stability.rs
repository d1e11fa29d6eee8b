//! Each layer's stability tests.

use lstmcert_engine::decimal::{rounded, rounded_down, rounded_up};
use lstmcert_engine::stability::{Check, InputBound, LayerStability, Test};

use crate::output;

/// The most inputs whose ranges are printed.
const LISTED: usize = 8;

pub(crate) fn text(check: &Check) -> String {
    if check.layers.is_empty() {
        return "The network is feed-forward. It has no state, so it is stable and forgets its \
                past at once.\n"
            .into();
    }
    let iss = match (check.iss, check.delta_iss) {
        (true, true) => "shown.",
        (true, false) => {
            "shown. The state stays bounded, but ISS allows several equilibria under one input."
        }
        (false, _) => "not shown.",
    };
    let delta_iss = match (check.delta_iss, check.window) {
        (true, _) => "shown.",
        (false, Some(_)) => "not shown.",
        (false, None) => "not shown. `lstmcert settle` tests by scenarios whether it is.",
    };
    let window = check.window.map(|steps| {
        format!(
            "The model is restarted for each window, so by construction it forgets after {steps} \
             steps. The tests are about its use as a stream.\n"
        )
    });
    format!(
        "{}\nInput bound: {} in normalised units. The results hold for {}.\n\
         Input-to-state stability (ISS): {iss}\n\
         Incremental ISS (the initial state is forgotten): {delta_iss}\n{}\
         A test holds where its value is below 1. Each is sufficient only: a model that fails may \
         be stable.\n",
        table(&check.layers),
        rounded(check.input_bound, 6),
        ranges(&check.inputs),
        window.unwrap_or_default(),
    )
}

fn table(layers: &[LayerStability]) -> String {
    let number =
        |value: f64| if value.abs() < 1e6 { format!("{value:.6}") } else { format!("{value:.3e}") };
    let mut rows = vec![["layer", "test", "value", "margin", "result"].map(String::from).to_vec()];
    for (index, layer) in (1..).zip(layers) {
        for &test in Test::ALL {
            let value = match test {
                Test::Paper => layer.paper.map(number).join(", "),
                _ => number(layer.value(test)),
            };
            let margin = number(1.0 - layer.value(test));
            let outcome = match (layer.obstacle(test), layer.blame(test)) {
                (Some(reason), _) => ["-".into(), "-".into(), format!("does not apply: {reason}")],
                (_, Some(blame)) => [value, margin, format!("not shown; most to blame: {blame}")],
                (None, None) => [value, margin, "holds".into()],
            };
            rows.push([index.to_string(), test.name().into()].into_iter().chain(outcome).collect());
        }
    }
    output::table(&rows)
}

/// The ends are rounded inward, since the results hold only within them.
fn ranges(inputs: &[InputBound]) -> String {
    let range = |InputBound { name, low, high, .. }: &InputBound| {
        format!("{name} from {} to {}", rounded_up(*low, 6), rounded_down(*high, 6))
    };
    let more = (inputs.len() > LISTED)
        .then(|| format!("and {} more inputs (--json lists them)", inputs.len() - LISTED));
    inputs.iter().take(LISTED).map(range).chain(more).collect::<Vec<_>>().join(", ")
}
