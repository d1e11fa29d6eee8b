use lstmcert_formats::Table;

use crate::support::{assert_mentions, column, fixture, options, signals};

fn tables() -> [Table; 3] {
    ["v5.mat", "v7.mat", "v73.mat"].map(|name| Table::read(&fixture(name)).unwrap())
}

#[test]
fn vectors_matrices_structs_and_cells_are_columns_in_every_version() {
    let [u, y] = signals();
    let count: Vec<f64> = (-20..20).map(f64::from).collect();
    for table in tables() {
        for (selector, expected) in [
            ("u", &u[..]),
            ("y", &y),
            ("tall:1", &u),
            ("tall:2", &y),
            ("wide:1", &u),
            ("wide:2", &y),
            ("count", &count),
            ("test.level", &y[..10]),
            ("level", &y[..10]),
            ("cells{1}", &u),
            ("cells{2}", &y[..5]),
        ] {
            assert_eq!(column(&table, selector), expected, "{selector} in {:?}", table.path());
        }
        let unread = table.inspect().unwrap().unread;
        for reason in ["note (text)", "spectrum (complex)", "cube (over two dimensions)"] {
            assert_mentions(&unread, reason);
        }
    }
}

#[test]
fn each_record_has_its_own_time_step_and_length() {
    for table in tables() {
        let log = |inputs: &[&str]| table.log(&table.columns(inputs).unwrap(), &[]);
        let step = |name| log(&[name]).unwrap().time_step.unwrap().seconds;
        assert_eq!(["u", "level"].map(step), [0.08, 0.02]);
        assert_eq!(log(&["holed"]).unwrap().stretches, [0..3, 3..39]);
        assert!(log(&["u", "level"]).unwrap_err().problem().contains("has 40 rows, but"));
    }
}

#[test]
fn a_falling_t_is_the_time_once_the_user_says_so() {
    assert_mentions(&tables()[0].warnings(), "(\"falling.t\") falls");
    let table = options(|it| it.time = Some("falling.t".into())).read(&fixture("v7.mat")).unwrap();
    let log = table.log(&[table.column("flow").unwrap()], &[]).unwrap();
    assert_eq!((&log.inputs[0][..], log.time_step.unwrap().seconds), (&signals()[0][..12], 2.0));
}

#[test]
fn a_stated_step_is_enough_to_resample() {
    let table = options(|it| it.resample = Some(0.16)).read(&fixture("v7.mat")).unwrap();
    let every_other: Vec<f64> = signals()[1].iter().copied().step_by(2).collect();
    assert_eq!(column(&table, "y"), every_other);
}

#[test]
fn big_endian_doubles_that_are_stored_as_bytes_are_read() {
    let words = [14, 48, 6, 8, 6, 0, 5, 8, 1, 3, 0x1_0001, 0x7500_0000, 0x3_0001, 0x01fe_0300];
    let mut bytes = format!("{:124}\x01\0MI", "MATLAB 5.0 MAT-file").into_bytes();
    bytes.extend(words.into_iter().flat_map(u32::to_be_bytes));
    assert_eq!(column(&Table::parse(&bytes, "old.mat".as_ref()).unwrap(), "u"), [1.0, -2.0, 3.0]);
}

fn with_objects() -> [Table; 2] {
    ["objects_v7.mat", "objects_v73.mat"].map(|name| Table::read(&fixture(name)).unwrap())
}

#[test]
fn iddata_tables_and_timetables_have_their_names_units_and_steps() {
    let [u, y] = signals();
    let count: Vec<f64> = (0..40).map(f64::from).collect();
    for table in with_objects() {
        let columns = table.inspect().unwrap().columns;
        for (selector, expected, unit, step) in [
            ("Heater", &u[..], Some("W"), Some(30.0)),
            ("rig.u2", &count, None, Some(30.0)),
            ("Temperature", &y, Some("°C"), Some(30.0)),
            ("tests.cold.y1", &y, None, Some(0.1)),
            ("tests.hot.y1", &y[..10], None, Some(3.0)),
            ("valve pos_", &u[..2], Some("%"), None),
            // Time runs down a table, though this variable is wider than it is long.
            ("pair:2", &y[..2], Some("m"), None),
            ("stamped.power", &u, Some("kW"), Some(0.25)),
            ("sampled.power", &y, Some("kW"), Some(0.02)),
            ("nested.frame.flow", &u, None, Some(3600.0)),
            ("plain.x", &u[..12], None, Some(0.04)),
        ] {
            let (at, place) = (table.column(selector).unwrap(), (selector, table.path()));
            assert_eq!(column(&table, selector), expected, "{place:?}");
            assert_eq!(columns[at].unit.as_deref(), unit, "{place:?}");
            let found = table.log(&[at], &[]).unwrap().time_step.map(|step| step.seconds);
            assert_eq!(found, step, "{place:?}");
        }
        assert_eq!(column(&table, "sampled.Time")[..2], [5.0, 5.02]);
    }
}

#[test]
fn a_gap_in_a_timetable_breaks_the_log() {
    for table in with_objects() {
        let log = table.log(&table.columns(&["stamped.power"]).unwrap(), &[]).unwrap();
        assert_eq!(log.stretches, [0..30, 30..40]);
    }
}

#[test]
fn plain_arrays_come_before_objects_and_what_is_not_read_is_listed() {
    for table in with_objects() {
        assert_eq!(table.names()[0], "plain.x");
        let unread = table.inspect().unwrap().unread;
        assert_eq!(unread.len(), 2, "{unread:?}");
        assert_mentions(&unread, "spectrum (an iddata of frequencies)");
        assert_mentions(&unread, "short.note (cells)");
    }
}
