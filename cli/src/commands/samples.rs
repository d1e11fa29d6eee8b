use anyhow::Result;
use clap::Args;
use lstmcert_engine::decimal::rounded_up;
use lstmcert_engine::sample_size::{Grid, Row, Sizes};

use crate::flags::{GuaranteeFlags, values};
use crate::output::{self, Format};
use crate::status::Status;

/// Compute the N that a guarantee needs, or the guarantee that N buys
///
/// Give two of --epsilon, --beta and --scenarios; or all three, for the most scenarios that may be
/// discarded. With only one, beta has its default.
/// Each takes a list: a,b,c or FIRST:LAST:STEP.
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

impl Samples {
    pub(super) fn run(self) -> Result<Status> {
        let grid = self.guarantee.grid();
        let sizes =
            Sizes::new(&grid, self.guarantee.bound, self.variables, self.guarantee.discard)?;
        self.format.print(|| &sizes, || text(&grid, &sizes))?;
        Ok(Status::Done)
    }
}

fn text(grid: &Grid, sizes: &Sizes) -> String {
    let rows = &sizes.grid;
    let count = |count: Option<u64>| count.map_or("-".into(), |count| count.to_string());
    let epsilon = |row: &Row| rounded_up(row.size.guarantee.epsilon.get(), 6);
    let beta = |row: &Row| rounded_up(row.size.guarantee.beta.get(), 6);
    let list = |names: [&str; 2], cells: &dyn Fn(&Row) -> [String; 2]| {
        let header = ["epsilon", "beta", names[0], names[1]].map(String::from).to_vec();
        let lines = rows.iter().map(|row| [[epsilon(row), beta(row)], cells(row)].concat());
        output::table(&[header].into_iter().chain(lines).collect::<Vec<_>>())
    };
    if grid.given() == 3 {
        let cells =
            |row: &Row| [row.size.guarantee.scenarios, row.discard].map(|it| it.to_string());
        return format!(
            "{}\nThe most scenarios that may be discarded, for {} variable(s).\n",
            list(["N", "discard"], &cells),
            sizes.variables
        );
    }
    let program =
        format!("{} variable(s) and {} discarded scenario(s)", sizes.variables, sizes.discard);
    if !grid.scenarios.is_empty() || rows.len() == 1 {
        let cells = |row: &Row| [row.size.exact, row.size.paper].map(count);
        return format!("{}\nFor {program}.\n", list(["exact N", "paper's N"], &cells));
    }
    let columns = grid.beta.len().max(1);
    let header = ["epsilon, beta:".to_owned()].into_iter().chain(rows[..columns].iter().map(beta));
    let both = |row: &Row| format!("{} ({})", count(row.size.exact), count(row.size.paper));
    let lines = rows
        .chunks(columns)
        .map(|line| [epsilon(&line[0])].into_iter().chain(line.iter().map(both)).collect());
    let table: Vec<Vec<_>> = [header.collect()].into_iter().chain(lines).collect();
    format!(
        "{}\nThe exact N, with the paper's in brackets, for {program}.\n",
        output::table(&table)
    )
}
