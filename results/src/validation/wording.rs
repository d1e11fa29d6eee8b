//! A validation in plain words, the same on a terminal, in JSON and on a page.

use lstmcert_engine::decimal::{Duration, percent_without, rounded, rounded_up};
use lstmcert_engine::model::Wiring;
use lstmcert_engine::model::history::Fit;
use lstmcert_engine::setting::{JOINT, WARM_UP};

use super::Validation;
use super::independence::FEWEST_STRETCHES;
use super::validated::{OutputErrors, Validated};

/// The most logs that a sentence names.
const LOGS: usize = 4;

impl Validated {
    /// The word for the verdict, if any output has a limit.
    pub fn verdict(&self) -> Option<&'static str> {
        self.is_within().map(|is_within| if is_within { "within" } else { "exceeded" })
    }

    /// The few words that must stand beside the result.
    pub fn marks(&self) -> Vec<&'static str> {
        let marks = [
            (self.is_on_training_data(), "on training data, so it proves nothing"),
            (!self.sampling_doubts().is_empty(), "stretches not independent and alike"),
            (self.trial.is_one_step_ahead, "one step ahead only"),
            (self.fit() == Fit::Poor, "poor fit"),
            (self.model().wiring == Wiring::Assumed, "wiring assumed"),
        ];
        marks.into_iter().filter_map(|(applies, mark)| applies.then_some(mark)).collect()
    }

    /// A verdict, with its [marks](Self::marks).
    pub fn qualified(&self, word: &str) -> String {
        match self.marks()[..] {
            [] => word.into(),
            ref marks => format!("{word} ({})", marks.join("; ")),
        }
    }

    /// What these logs show of the model's match with the plant.
    pub(crate) fn fit(&self) -> Fit {
        match self.poor_fit_warning() {
            Some(_) => Fit::Poor,
            None if self.is_on_training_data() => Fit::Unknown,
            None => Fit::Measured,
        }
    }

    fn poor_fit_warning(&self) -> Option<String> {
        self.error_bound().poor_fit_warning(&self.model().outputs)
    }

    /// What is guaranteed, in a sentence; with several outputs, in a few.
    pub fn statement(&self) -> String {
        let each = self.error_bound().statement(&self.model().outputs);
        match self.epsilon_together {
            _ if self.outputs.len() == 1 => each,
            Some(epsilon) => {
                format!("{each} All hold together in at least {}.", percent_without(epsilon))
            }
            None => format!("{each} The stretches are too few to say that of all together."),
        }
    }

    /// The result of one output, with the estimates beside its bound.
    pub fn output_line(&self, output: &OutputErrors) -> String {
        let fit = output.fit().map(|fit| format!(", fit {}%", rounded(fit, 3)));
        format!(
            "{} at most {}{} (certified); RMSE {}{} (estimated); the worst is {}",
            output.name,
            rounded_up(output.bound, 3),
            output.limit.map(|limit| format!(", against a limit of {limit}")).unwrap_or_default(),
            rounded(output.rmse, 3),
            fit.unwrap_or_default(),
            self.place(output.worst)
        )
    }

    /// Where the stretch with this `index` is.
    pub(crate) fn place(&self, index: usize) -> String {
        let stretches = &self.trial.stretches;
        let origin = stretches.origins[index];
        format!("stretch {index}, from row {} of {}", origin.row + 1, stretches.logs[origin.log])
    }

    /// So many `rows`, with their time if that is known.
    pub(crate) fn length(&self, rows: usize) -> String {
        match self.trial.stretches.sample_time {
            Some(seconds) => format!("{rows} rows, or {}", Duration(seconds * rows as f64)),
            None => format!("{rows} rows"),
        }
    }

    /// Which data was used, and how.
    pub fn procedure(&self) -> String {
        let (settings, logs) = (&self.settings, &self.trial.stretches.logs);
        let mut named = logs[..logs.len().min(LOGS)].join(", ");
        if logs.len() > LOGS {
            named += &format!(" and {} more", logs.len() - LOGS);
        }
        let apart = match settings.spacing {
            0 => String::new(),
            rows => format!(", {rows} rows apart"),
        };
        let start = match (settings.warm_up, self.model().usage.window()) {
            (0, _) => "starts in its own start state".into(),
            (rows, Some(window)) => {
                format!("fills its window of {window} steps from {}", self.length(rows))
            }
            (rows, None) => format!("is matched to the first {}", self.length(rows)),
        };
        let fed_back = settings.feedback.iter().map(|(output, input)| {
            format!(" Its own prediction of {output} is fed back to {input}.")
        });
        format!(
            "{} stretches of {named}{apart}. In each, the model {start}, and then predicts {}, from \
             the logged inputs.{}",
            self.stretches(),
            self.length(settings.ahead),
            fed_back.collect::<String>()
        )
    }

    /// The least and the greatest value of each input, in words.
    pub fn input_ranges(&self) -> Vec<String> {
        let stretches = &self.trial.stretches;
        let range = |at: usize| {
            let values = || (0..stretches.count()).flat_map(|it| stretches.get(it).inputs());
            let low = values().map(|row| row[at]).fold(f64::INFINITY, f64::min);
            let high = values().map(|row| row[at]).fold(f64::NEG_INFINITY, f64::max);
            let name = &self.model().inputs[at].name;
            format!("{name} from {} to {}", rounded(low, 5), rounded(high, 5))
        };
        (0..stretches.inputs).map(range).collect()
    }

    /// What the bounds take for granted.
    pub fn assumptions(&self) -> Vec<String> {
        let tested = match self.sampling_doubts()[..] {
            _ if self.stretches() < FEWEST_STRETCHES => "They are too few to test that.",
            [] => "Their errors show no correlation and no drift, which does not prove it.",
            _ => "Their errors speak against that.",
        };
        let mut assumptions = vec![
            format!("The stretches are independent, and like future operation. {tested}"),
            "Only measured rows are judged, and the error includes the sensor's noise.".into(),
        ];
        if self.model().history.training.is_none() {
            assumptions.push(
                "The model was not trained or chosen on these logs. It has no record of its \
                 training, so that could not be checked."
                    .into(),
            );
        }
        if self.settings.discard > 0 {
            let discard = self.settings.discard;
            assumptions
                .push(format!("Each bound leaves out its output's {discard} worst stretches."));
        }
        assumptions.extend(self.model().assumptions.iter().cloned());
        assumptions
    }

    /// Reasons to doubt the bounds, but for those that reading the model and the logs gave.
    pub fn doubts(&self) -> Vec<String> {
        let seen = self.is_on_training_data().then(|| {
            format!(
                "the logs repeat data that the model was trained or chosen on, in at least {} of \
                 the {} stretches, so the bound proves nothing; validate on a log that had no part \
                 in training",
                self.trial.seen,
                self.stretches()
            )
        });
        let window = self.model().usage.window().filter(|&steps| steps > self.settings.warm_up + 1);
        let unfilled = window.map(|steps| {
            format!(
                "the warm-up does not fill the model's window of {steps} steps, so the first \
                 predictions come from shorter windows; give {WARM_UP}={}",
                steps - 1
            )
        });
        let beta = (self.settings.beta.get() > 0.5).then(|| {
            "beta is above 0.5, which guarantees next to nothing; it is a chance of failure, so 99% \
             is written as 0.01"
                .to_owned()
        });
        let others = [self.poor_fit_warning(), unfilled, beta];
        seen.into_iter().chain(self.sampling_doubts()).chain(others.into_iter().flatten()).collect()
    }

    /// All reasons to read the bounds with care.
    pub fn warnings(&self) -> Vec<String> {
        [self.doubts(), self.trial.warnings.clone()].concat()
    }
}

impl Validation {
    /// What it means that the best of several models was picked on these logs.
    pub fn choice_statement(&self) -> Option<String> {
        let (count, confidence) = (self.models.len(), percent_without(self.joint_beta()));
        (count > 1).then(|| match self.settings.joint {
            true => format!(
                "All {count} models' bounds hold at once with the joint confidence {confidence}, and \
                 so does that of whichever you pick."
            ),
            false => format!(
                "The best of {count} models was picked on the same logs, so its bound holds only \
                 with the joint confidence {confidence}; {JOINT} raises that to {}.",
                percent_without(self.settings.beta.get())
            ),
        })
    }

    /// The models from best to worst, under a row of headings.
    pub fn ranking(&self) -> Vec<Vec<String>> {
        let names: Vec<_> = self.best().outputs.iter().map(|output| &output.name).collect();
        let mut headings = vec!["rank".to_owned(), "model".into()];
        headings.extend(names.iter().flat_map(|it| [format!("{it} bound"), format!("{it} RMSE")]));
        headings.extend(["epsilon".into(), "verdict".into()]);
        let row = |(rank, model): (usize, &Validated)| {
            let mut cells = vec![rank.to_string(), model.name().into()];
            for (at, &name) in names.iter().enumerate() {
                let named = model.outputs.iter().find(|output| output.name == *name);
                cells.extend(named.or(model.outputs.get(at)).map_or_else(Default::default, |it| {
                    [rounded_up(it.bound, 3), rounded(it.rmse, 3)]
                }));
            }
            cells.push(rounded_up(model.guarantee.epsilon.get(), 3));
            cells.push(model.qualified(model.verdict().unwrap_or("-")));
            cells
        };
        [headings].into_iter().chain((1..).zip(&self.models).map(row)).collect()
    }

    /// The warnings of each model that only the run could give, after its name.
    pub(crate) fn doubts(&self) -> impl Iterator<Item = (&str, String)> {
        self.models.iter().flat_map(|it| it.doubts().into_iter().map(|doubt| (it.name(), doubt)))
    }
}
