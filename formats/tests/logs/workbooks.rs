use lstmcert_formats::{Error, Table};

use crate::damage::repacked;
use crate::support::{assert_mentions, column, fixture, gaps, options, signals};

fn sheet(name: &str) -> Result<Table, Error> {
    options(|it| it.sheet = Some(name.into())).read(&fixture("log.xlsx"))
}

#[test]
fn the_first_sheet_with_numbers_is_read_with_its_dates_and_units() {
    let table = Table::read(&fixture("log.xlsx")).unwrap();
    assert_eq!([column(&table, "u"), column(&table, "y")], signals());
    let found = table.inspect().unwrap();
    assert_eq!((found.sample_time, gaps(&found)), (Some(10.0), vec![(36, 86_410.0)]));
    assert_eq!(found.columns[3].unit.as_deref(), Some("degC"));
    assert_mentions(&found.warnings, "reading the sheet \"Stamped\"");
}

#[test]
fn a_sheet_is_chosen_by_name_or_number() {
    for name in ["split", "3"] {
        let found = sheet(name).unwrap().inspect().unwrap();
        assert_eq!((found.sample_time, gaps(&found)), (Some(10.0), vec![(32, 86_410.0)]));
        assert_eq!((found.columns[4].high, found.columns[4].missing), (Some(1.234), 2));
        assert_eq!(found.warnings.len(), 1, "{:?}", found.warnings);
    }
    assert!(sheet("Monday").unwrap_err().problem().contains("\"Notes\", \"Stamped\", \"Split\""));
    assert!(sheet("Notes").unwrap_err().problem().contains("has no rows of numbers"));
}

#[test]
fn cells_in_far_corners_take_no_room_for_those_between() {
    let found = Table::read(&fixture("corners.xlsx")).unwrap().inspect().unwrap();
    assert_eq!((found.rows, found.columns[16_383].low), (2, Some(2.5)));
}

/// A sheet whose column `u` holds 1, these `cells` in rows 3 and 5, and 6.
fn with_cells(cells: [&str; 2], is_stale: bool) -> Table {
    let [third, fifth] = cells;
    let rows =
        [(1, "t=\"str\"><v>u</v>"), (2, "><v>1</v>"), (3, third), (5, fifth), (6, "><v>6</v>")];
    let rows = rows.map(|(at, cell)| format!("<row r=\"{at}\"><c r=\"A{at}\" {cell}</c></row>"));
    let bytes = repacked(|name, part| {
        if name.ends_with("sheet2.xml") {
            *part =
                format!("<worksheet><sheetData>{}</sheetData></worksheet>", rows.concat()).into();
        } else if name.ends_with("workbook.xml") {
            let text = String::from_utf8_lossy(part).replace("fullCalcOnLoad=\"1\"", "");
            let settings = if is_stale { "<calcPr fullCalcOnLoad=\"1\"/>" } else { "" };
            *part = text.replace("</workbook>", &format!("{settings}</workbook>")).into();
        }
    });
    options(|it| it.sheet = Some("2".into())).parse(&bytes, "log.xlsx".as_ref()).unwrap()
}

#[test]
fn an_empty_row_is_missing_and_a_formula_that_was_never_computed_is_refused() {
    let [bare, zero, five] = ["><f>A2*0</f><v/>", "><f>A2*0</f><v>0</v>", "><f>A2*5</f><v>5</v>"];
    for table in [with_cells([bare, five], false), with_cells([zero, zero], true)] {
        let error = table.log(&[0], &[]).unwrap_err();
        assert!(error.problem().contains("line 3, column 1 (\"u\"): the cell's formula was never"));
        assert_mentions(&table.warnings(), "no spreadsheet has computed, first in line 3");
    }
    for (table, fifth) in
        [(with_cells([zero, zero], false), 0.0), (with_cells([zero, five], true), 5.0)]
    {
        let log = table.log(&[0], &[]).unwrap();
        assert_eq!(
            (&log.inputs[0][..], log.stretches),
            (&[1.0, 0.0, fifth, 6.0][..], vec![0..2, 2..4])
        );
    }
}
