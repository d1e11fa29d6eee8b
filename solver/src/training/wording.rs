//! A trained model's scores and story, for people to read.

use lstmcert_engine::decimal::rounded;
use lstmcert_engine::stability::Test;

use super::assessment::{Assessment, Scorecard};
use super::forgetting::Answer;
use super::relaxation;
use super::trained::Trained;
use crate::interior_point::Status;

impl Trained {
    /// The scores of each output on each part of the data, under a row of headings.
    pub fn score_table(&self) -> Vec<Vec<String>> {
        fn parts(scores: &Assessment) -> impl Iterator<Item = &Scorecard> {
            [&scores.training, &scores.validation].into_iter().chain(&scores.test)
        }
        let shown = |value: f64, text| if value.is_finite() { text } else { "-".into() };
        let percent = |fit| shown(fit, format!("{fit:.2}"));
        let size = |rmse| shown(rmse, format!("{rmse:.3e}"));
        let headings = ["data", "output", "FIT", "centred FIT", "RMSE", "linear model's RMSE"];
        let mut rows = vec![headings.map(String::from).to_vec()];
        let cards = parts(&self.scores).zip(parts(&self.linear.scores));
        for (part, (network, linear)) in ["training", "validation", "test"].into_iter().zip(cards) {
            for ((name, own), (_, linear)) in network.outputs.iter().zip(&linear.outputs) {
                let fits = [own.fit, own.fit_centered].map(percent);
                let sizes = [own.rmse, linear.rmse].map(size);
                rows.push([[part.into(), name.clone()], fits, sizes].concat());
            }
        }
        rows
    }

    /// What the scores are worth, a sentence or two at a time.
    pub fn score_notes(&self) -> Vec<String> {
        let tail = self.refitted.then_some(
            "Validation is the last fifth of each experiment, while it was held out; the model was \
             then fitted to that too.",
        );
        let test = match self.scores.test {
            Some(_) => "The test data had no part in it.",
            None => "Only a test log gives a fair score.",
        };
        let choice =
            format!("Training and validation scores chose the model, and so flatter it. {test}");
        let has_other_logs = !self.refitted || self.scores.test.is_some();
        let washout = self.settings.washout;
        let starts = (has_other_logs && washout > 0).then(|| {
            format!(
                "In a validation or test log the state is estimated from the first {washout} rows, \
                 and the rest are scored."
            )
        });
        let orders: Vec<_> =
            self.linear.orders.iter().map(|(_, order)| order.to_string()).collect();
        let linear = format!("The linear model, of order {}, also runs free.", orders.join(", "));
        [choice].into_iter().chain(tail.map(String::from)).chain(starts).chain([linear]).collect()
    }

    /// How the solve ended.
    pub fn solve_notes(&self) -> Vec<String> {
        let report = &self.report;
        let mut notes = vec![
            format!(
                "Solve: {} after {} iterations{}; objective {:.3e}.",
                report.status.name().replace('_', " "),
                report.iterations,
                if self.refitted { ", refit included" } else { "" },
                report.objective,
            ),
            format!(
                "Weight decay {:.1e}, {}; about {} weights are determined.",
                self.weight_decay,
                self.settings.weight_decay.map_or("set from the data", |_| "as given"),
                rounded(self.effective_parameters, 2),
            ),
        ];
        if report.status != Status::Interrupted {
            notes.push(format!(
                "KKT residuals: stationarity {:.1e}, complementarity {:.1e}.",
                report.stationarity, report.complementarity
            ));
        }
        notes
    }

    /// What is known of the model's stability.
    pub fn verdict(&self) -> String {
        let proven = self.stability.map_or("No stability test was imposed".into(), |test| {
            format!("It passes the {} test", test.name())
        });
        let choice = match self.stability {
            _ if !relaxation::is_wanted(&self.settings) => "",
            Some(Test::Iss) => ", since the paper's stricter one cost accuracy",
            _ if self.report.status == Status::Interrupted => "",
            _ => ", which cost no accuracy",
        };
        let tried = match self.forgetting {
            Some(Answer::Forgets) => " In trials with twins it forgets its past.",
            Some(Answer::Remembers) => " It does not forget its past.",
            Some(Answer::Undecided) => " Trials with twins do not show that it forgets its past.",
            None => "",
        };
        format!("{proven}{choice}.{tried}")
    }
}
