use lstmcert_formats::{ErrorKind, Table};

use crate::support::{assert_mentions, column, inspect, options, table, table_with};

#[test]
fn a_row_of_units_gives_the_time_unit() {
    for (top, unit) in [
        ("time,u\nms,%", "%"),
        ("time,u\n[ms],[kg/h]", "kg/h"),
        ("time,u\nmsec,furlongs", "furlongs"),
        ("Logger 7,north field\ntime,u\nms,Deg C\n,Avg", "Deg C"),
        ("time,u\n----,---\n(ms),(V)", "V"),
        ("# time,u\n# ms,V", "V"),
        ("x-axis,u\nmillisecond,Volt", "Volt"),
    ] {
        let found = inspect(&format!("{top}\n0,1.5\n10,2.5\n20,3.5\n"));
        assert_eq!((found.rows, found.sample_time), (3, Some(0.01)), "{top}");
        assert_eq!((&*found.columns[1].name, found.columns[1].unit.as_deref()), ("u", Some(unit)));
    }
}

#[test]
fn a_row_of_dashes_is_neither_units_nor_a_header() {
    for rule in ["-,-", "----,--", "=======", "---,---"] {
        let found = inspect(&format!("time,u\n{rule}\n0,1.5\n10,2.5\n"));
        assert_eq!((found.rows, found.units_line, found.skipped_lines), (2, None, vec![2]));
        assert_eq!((&*found.columns[1].name, &found.columns[1].unit), ("u", &None));
    }
    assert_mentions(&inspect("u,y\n-,-\n1.5,2\n").warnings, "line 2 holds only dashes");
}

#[test]
fn numbered_channels_keep_their_header_and_a_clash_is_refused() {
    for top in ["x-axis,1,2\nsecond,Volt,Volt", "Time,1,2", "Scope,DSO\nsource,1,2\ns,V,V"] {
        let table = table(&format!("{top}\n0,1.5,7\n1,2.5,8\n"));
        let error = table.column("2").unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Ambiguous);
        assert!(error.problem().contains("column 3 (\"2\") and the number of column 2 (\"1\")"));
        assert_eq!(table.columns(&["name:2", "column:2", "3"]).unwrap(), [2, 1, 2]);
        assert_eq!(column(&table, "name:1"), [1.5, 2.5]);
    }
    let untimed = table("1,2\nVolt,Volt\n1.5,7\n2.5,8\n");
    assert_eq!(
        (untimed.names(), column(&untimed, "2")),
        (&["1".into(), "2".into()][..], vec![7.0, 8.0])
    );
}

#[test]
fn settings_beside_the_data_or_among_the_units_cost_no_row() {
    let rest = |row: fn(u32) -> String| (2..9).map(row).collect::<String>();
    let (left, plain) = (rest(|k| format!(",,,{k}e-3,{k}\n")), rest(|k| format!("{k}e-3,{k}\n")));
    for (text, selector) in [
        (format!("Points,9,,0,0\nStep,1e-3,,1e-3,1\n{left}"), "5"),
        (format!("Record Length,9,Points,0,0\nSample Interval,1,ms,1e-3,1\n{left}"), "5"),
        (format!("Model,X1,,t,u\nGain,2,,0,0\nMode,DC,,1e-3,1\n{left}"), "u"),
        (format!("t,u\n0,0,,Gain,2\n1e-3,1,,Offset,0.5\n{plain}"), "u"),
        (format!("v,u,Start,Increment\nVolt,Volt,0,1e-3\n0,0\n0,1\n{plain}"), "u"),
        (format!("X,u,Start,Increment,\nSequence,Volt,-1,1e-3\n0,0,\n1,1,\n{plain}"), "u"),
        (format!("Sample rate (kHz),1\nv,u\n5,0\n5,1\n{plain}"), "u"),
    ] {
        let table = table(&text);
        assert_eq!(column(&table, selector), (0..9).map(f64::from).collect::<Vec<_>>(), "{text}");
        assert_eq!(table.time_step().map(|step| step.seconds), Some(0.001), "{text}");
    }
}

#[test]
fn a_first_row_with_a_stamp_but_no_numbers_is_data() {
    let text = "time,u\n2024-01-01 00:00,No Data\n2024-01-01 00:01,1\n2024-01-01 00:02,2\n";
    let found = table_with(text, |it| it.missing = vec!["No Data".into()]).inspect().unwrap();
    assert_eq!((found.rows, found.header_line, found.columns[1].missing), (3, Some(1), 1));
}

#[test]
fn a_footer_is_skipped_but_the_same_row_among_the_data_is_not() {
    let found = inspect("time,u\n0,1\n1,2\nTotal,3\n(2 rows affected)\n");
    assert_eq!((found.rows, &found.skipped_lines[..]), (2, &[4, 5][..]));
    assert_mentions(&found.warnings, "line 4 has \"Total\" for its time");
    assert_eq!(column(&table("time,u\n0,1\nlost,2\n2,3\n"), "u"), [1.0, 2.0, 3.0]);
    assert_eq!(column(&table("y,u\n0,1\nERR,2\n"), "u"), [1.0, 2.0]);
}

#[test]
fn lines_can_be_skipped_and_an_encoding_named() {
    let skipped = table_with("12,\"7\n3,4\nu,y\n1.5,2\nx,3\n", |it| it.skip_rows = 2);
    assert_eq!(column(&skipped, "y"), [2.0, 3.0]);
    assert!(skipped.rows(&[0]).unwrap_err().problem().starts_with("line 5"));
    assert_eq!(skipped.inspect().unwrap().skipped_lines, [1, 2]);

    let names = |bytes: &[u8], label: &str| {
        let table = options(|it| it.encoding = Some(label.into())).parse(bytes, "log".as_ref());
        table.map(|table: Table| table.names().concat()).map_err(|error| error.kind())
    };
    assert_eq!(names(b"\x89\xb7\x93\x78\n1\n", "Shift_JIS"), Ok("温度".into()));
    assert_eq!(names(b"\xd2\xee\xea\n1\n", "cp1251"), Ok("Ток".into()));
    assert_eq!(names(b"\xb5\n1\n", "latin-1"), Ok("µ".into()));
    assert_eq!(names(b"u\n1\n", "klingon"), Err(ErrorKind::Unsupported));
}
