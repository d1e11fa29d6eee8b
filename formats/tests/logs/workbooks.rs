use lstmcert_formats::{Error, Table};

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
