use anyhow::{Result, ensure};
use clap::Args;
use lstmcert_engine::decimal::rounded_up;
use lstmcert_engine::sample_size::{Bound, Guarantee, Program};
use serde_json::{Value, json};

use crate::flags::{GuaranteeFlags, values};
use crate::output::{self, Format};
use crate::status::Status;

/// Compute the N that a guarantee needs, or the guarantee that N buys
///
/// Give two of --epsilon, --beta and --scenarios. Each takes a list: a,b,c or FIRST:LAST:STEP.
#[derive(Args)]
#[command(after_help = "Example:\n  lstmcert samples --epsilon 0.01,0.001 --beta 1e-6,1e-9")]
pub(crate) struct Samples {
    /// Variables of the scenario program: 1 for a radius, 2 per output for ranges
    #[arg(long, value_name = "D", default_value = "1", value_parser = values::count::<u64>)]
    variables: u64,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    guarantee: GuaranteeFlags,
}

/// A guarantee, and the least N for its epsilon and beta by each bound that applies.
struct Row {
    guarantee: Guarantee,
    exact: Option<u64>,
    paper: Option<u64>,
}

impl Samples {
    pub(super) fn run(self) -> Result<Status> {
        ensure!(
            self.guarantee.given() == 2,
            "give exactly two of --epsilon, --beta and --scenarios"
        );
        let program = |bound| Program::new(bound, self.variables, self.guarantee.discard);
        let row = |guarantee: Guarantee| {
            let needed = |bound| {
                Some(
                    program(bound)
                        .ok()?
                        .scenarios(guarantee.epsilon, guarantee.beta)
                        .ok()?
                        .scenarios,
                )
            };
            Row { guarantee, exact: needed(Bound::Exact), paper: needed(Bound::Paper) }
        };
        let rows: Vec<_> =
            self.guarantee.solve(program(self.guarantee.bound)?, 1)?.into_iter().map(row).collect();
        self.format.print(|| self.json(&rows), || self.text(&rows))?;
        Ok(Status::Done)
    }

    fn json(&self, rows: &[Row]) -> Value {
        let cell = |Row { guarantee, exact, paper }: &Row| {
            json!({
                "scenarios": guarantee.scenarios,
                "epsilon": guarantee.epsilon,
                "beta": guarantee.beta,
                "exact": exact,
                "paper": paper,
            })
        };
        let mut document = if let [row] = rows { cell(row) } else { json!({}) };
        document["bound"] = self.guarantee.bound.name().into();
        document["variables"] = self.variables.into();
        document["discard"] = self.guarantee.discard.into();
        document["grid"] = rows.iter().map(cell).collect();
        document
    }

    fn text(&self, rows: &[Row]) -> String {
        let count = |count: Option<u64>| count.map_or("-".into(), |count| count.to_string());
        let epsilon = |row: &Row| rounded_up(row.guarantee.epsilon.get(), 6);
        let beta = |row: &Row| rounded_up(row.guarantee.beta.get(), 6);
        let program = format!(
            "{} variable(s) and {} discarded scenario(s)",
            self.variables, self.guarantee.discard
        );
        let columns = rows
            .iter()
            .take_while(|row| row.guarantee.epsilon == rows[0].guarantee.epsilon)
            .count();

        if self.guarantee.fixes_scenarios() || rows.len() == 1 {
            let mut table =
                vec![["epsilon", "beta", "exact N", "paper's N"].map(String::from).to_vec()];
            table.extend(
                rows.iter()
                    .map(|row| vec![epsilon(row), beta(row), count(row.exact), count(row.paper)]),
            );
            return format!("{}\nFor {program}.\n", output::table(&table));
        }
        let header =
            ["epsilon, beta:".to_owned()].into_iter().chain(rows[..columns].iter().map(beta));
        let both = |row: &Row| format!("{} ({})", count(row.exact), count(row.paper));
        let lines = rows
            .chunks(columns)
            .map(|line| [epsilon(&line[0])].into_iter().chain(line.iter().map(both)).collect());
        let table: Vec<Vec<_>> = [header.collect()].into_iter().chain(lines).collect();
        format!(
            "{}\nThe exact N, with the paper's in brackets, for {program}.\n",
            output::table(&table)
        )
    }
}
