//! The page that sets a reproduction beside the paper.

use lstmcert_engine::decimal::{rounded, rounded_up};
use lstmcert_engine::study::{Evaluation, Results};

use super::figures::{curve, model_radius, plant_radius, with_bracket};
use super::html::{self, Html, element, leaf, list, table};
use super::plot::{BLUE, GREEN, GREY, ORANGE, Plot, RED, Stroke, series};
use crate::Error;
use crate::error::unusable;

/// The amplitude at which the paper draws its sample scenarios.
const SAMPLE_AMPLITUDE: f64 = 0.7;

/// A run of the paper's example: one model with one input and one output.
#[derive(Clone, Copy, Debug)]
pub struct Reproduction<'a> {
    /// The validation record's inputs and noisy outputs, in physical units.
    pub validation: [&'a [Vec<f64>]; 2],
    /// The model's outputs on those inputs.
    pub predicted: &'a [Vec<f64>],
    /// FIT and centred FIT against the noisy record.
    pub noisy_fit: [f64; 2],
    /// The same against the plant without noise.
    pub clean_fit: [f64; 2],
    /// Model and plant at each amplitude, as in the paper.
    pub bounds: &'a Results,
    /// The same after a burn-in.
    pub after_burn_in: &'a Results,
}

impl Reproduction<'_> {
    /// The self-contained page.
    pub fn page(&self) -> Result<String, Error> {
        let (cases, later): (Vec<_>, Vec<_>) =
            (self.bounds.evaluations().collect(), self.after_burn_in.evaluations().collect());
        let (&last, &last_later) = cases
            .last()
            .zip(later.last())
            .ok_or_else(|| unusable!("the model has no certificates"))?;
        let burn_in = last_later.scenarios.burn_in();
        let radii = |title: String, cases: &[Evaluation<'_>], bracketed: &[Evaluation<'_>]| {
            with_bracket(Plot::new(title, "amplitude", "radius"), bracketed)
                .line("plant", ORANGE, Stroke::Band, curve(cases, plant_radius))
                .line("model", BLUE, Stroke::Dotted, curve(cases, model_radius))
        };
        let bounds = [
            radii("Radius, as in the paper".into(), &cases, &cases),
            radii(format!("Radius after a burn-in of {burn_in} steps"), &later, &[]),
        ];
        let explanation = format!(
            "The radius is the peak of the normalised output. {} At small amplitudes the model's \
             random initial state sets its radius, while the plant starts at rest; the burn-in \
             lets that state fade. The dashed curves bracket the model's worst case over every \
             input sequence within the amplitude, a wider set than the sampled one.",
            last.statement(last.strictest()).replacen("With", "At amplitude 1, with", 1),
        );
        let source = "A reproduction of Bonassi, Terzi, Farina and Scattolini, “LSTM Neural \
                      Networks: Input to State Stability and Probabilistic Safety Verification” \
                      (L4DC 2020), on a simulated pH reactor.";
        let body = [
            leaf("p class=\"lead\"", source),
            self.comparison(last),
            leaf("h2", "Identification"),
            figures(&self.validation_plots(last))?,
            leaf("h2", "Verification"),
            leaf("p", explanation),
            figures(&bounds)?,
            radius_table(&cases, &later),
            leaf("h2", "Scenarios"),
            figures(&sample_plots(
                cases
                    .iter()
                    .copied()
                    .find(|case| case.amplitude == SAMPLE_AMPLITUDE)
                    .unwrap_or(last),
            )?)?,
            leaf("p", "The certificate at amplitude 1 assumes:"),
            list(last.assumptions()),
        ];
        Ok(html::page("The pH reactor, trained and certified", body))
    }

    fn comparison(&self, last: Evaluation<'_>) -> Html {
        let percent = |fit: f64| format!("{fit:.2} %");
        let values = last.stability[0].paper.map(|value| rounded_up(value, 5)).join(" and ");
        let rows = [
            ("FIT on the noisy validation record", "98 %", percent(self.noisy_fit[0])),
            ("FIT against the noise-free plant", "", percent(self.clean_fit[0])),
            ("Centred FIT on the noisy record", "", percent(self.noisy_fit[1])),
            ("Centred FIT against the noise-free plant", "", percent(self.clean_fit[1])),
            ("The two values of the ISS test", "below 1", values),
            ("Scenarios", "2964", last.specification.method.scenarios().to_string()),
            (
                "The model's radius at amplitude 1",
                "about 1",
                model_radius(last).map_or(String::new(), |radius| rounded_up(radius, 4)),
            ),
            (
                "The plant's radius at amplitude 1",
                "about 1",
                plant_radius(last).map_or(String::new(), |radius| rounded_up(radius, 4)),
            ),
        ];
        table(
            ["", "The paper", "This run"],
            rows.map(|(name, theirs, ours)| {
                vec![leaf("td", name), leaf("td", theirs), leaf("td", ours)]
            }),
        )
    }

    fn validation_plots(&self, case: Evaluation<'_>) -> [Plot; 2] {
        let step = case.interface.sample_time.unwrap_or(1.0);
        let [inputs, outputs] = self.validation;
        [
            Plot::new("Validation input", "time (s)", &case.interface.inputs[0].name).line(
                "",
                GREEN,
                Stroke::Solid,
                series(inputs, 0, 0.0, step),
            ),
            Plot::new("Validation output", "time (s)", &case.interface.outputs[0].name)
                .line("plant, with noise", ORANGE, Stroke::Solid, series(outputs, 0, 0.0, step))
                .line(
                    "model, from the zero state",
                    BLUE,
                    Stroke::Solid,
                    series(self.predicted, 0, 0.0, step),
                ),
        ]
    }
}

fn figures(plots: &[Plot]) -> Result<Html, Error> {
    Ok(element(
        "div class=\"figures\"",
        plots.iter().map(Plot::figure).collect::<Result<Vec<_>, _>>()?,
    ))
}

fn sample_plots(case: Evaluation<'_>) -> Result<[Plot; 2], Error> {
    let mut inputs = Plot::new(
        format_args!("Sample scenarios at amplitude {}", case.amplitude),
        "step",
        "normalised input",
    );
    let mut outputs = Plot::new("The model's response to them", "step", "normalised output");
    for (index, colour) in (0..).zip([GREY, GREEN, BLUE]) {
        let (u, y): (Vec<_>, Vec<_>) = case
            .scenarios
            .inputs(index)
            .zip(case.definition.outputs(case.scenarios, index)?)
            .unzip();
        inputs = inputs.line(
            format_args!("scenario {index}"),
            colour,
            Stroke::Solid,
            series(&u, 0, 0.0, 1.0),
        );
        outputs = outputs.line("", colour, Stroke::Solid, series(&y, 0, 0.0, 1.0));
    }
    let radius = model_radius(case);
    Ok([inputs, outputs.level("radius", RED, radius).level("", RED, radius.map(|it| -it))])
}

fn radius_table(cases: &[Evaluation<'_>], later: &[Evaluation<'_>]) -> Html {
    let row = |(&case, &later): (&Evaluation<'_>, &Evaluation<'_>)| {
        let bracket = case.conclusion.bracket.as_ref();
        let radii = [
            model_radius(case),
            bracket.map(|bracket| bracket.found.radius),
            bracket.map(|bracket| bracket.proven.radius),
            plant_radius(case),
            model_radius(later),
            plant_radius(later),
            later.strictest().bounds().and_then(|bounds| Some(bounds.comparison()?.error)),
        ];
        let cells = radii
            .map(|radius| leaf("td", radius.map_or(String::new(), |radius| rounded_up(radius, 4))));
        [leaf("td", rounded(case.amplitude, 6))].into_iter().chain(cells).collect()
    };
    let header = [
        "Amplitude",
        "Model",
        "Found",
        "Proven",
        "Plant",
        "Model after burn-in",
        "Plant after burn-in",
        "Error after burn-in",
    ];
    table(header, cases.iter().zip(later).map(row))
}
