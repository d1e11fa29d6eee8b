//! A sweep over designs, on the terminal.

use lstmcert_results::report::designs::Designs;

use crate::output;

/// The most designs that get a row.
const ROWS: usize = 100;
/// The most columns of a map.
const COLUMNS: usize = 16;

/// The table, any map, and what must be said beside them.
pub(super) fn text(designs: &Designs<'_>) -> String {
    let (mut table, mut notes) = (designs.table(), Vec::new());
    if table.rows.len() > ROWS {
        table.rows.sort_by_key(|row| row.iter().all(|(_, verdict)| *verdict != Some("safe")));
        table.rows.truncate(ROWS);
        notes.push(format!(
            "Only {ROWS} rows are shown, safe designs first. --csv and --json have everything."
        ));
    }
    let map = designs.verdict_map().filter(|map| map.header.len() <= COLUMNS);
    let grids = [table].into_iter().chain(map).map(|grid| output::table(&grid.text()) + "\n");
    notes.extend(designs.measures_note());
    notes.push(designs.caution());
    format!("{}:\n\n{}{}", designs.heading(), grids.collect::<String>(), notes.join("\n"))
}
