use jiff::SignedDuration;
use jiff::civil::date;
use lstmcert_formats::ErrorKind;
use lstmcert_formats::table::DateOrder;

use crate::support::{assert_mentions, column, gaps, inspect, options, table, table_with};

/// Rows 10 minutes apart, from the evening of 28 February 2024, with two days lost before the 41st.
fn dated(header: &str, format: &str, separator: &str, is_reversed: bool) -> String {
    let row = |k: i64| {
        let minutes = SignedDuration::from_mins(10 * k + if k >= 40 { 2880 } else { 0 });
        let stamp = date(2024, 2, 28).at(22, 0, 0, 0) + minutes;
        format!("{}{separator}{k}.5\n", stamp.strftime(format))
    };
    let rows: String = (0..50).map(|k| row(if is_reversed { 49 - k } else { k })).collect();
    format!("{header}{separator}u\n{rows}")
}

#[test]
fn every_spelling_of_a_date_shows_the_outage_in_either_order() {
    let rising: Vec<f64> = (0..50).map(|k| f64::from(k) + 0.5).collect();
    for (header, format, separator) in [
        ("time", "%Y-%m-%d %H:%M:%S", ","),
        ("timestamp", "%Y-%m-%dT%H:%M:%S.000Z", ","),
        ("stamp", "%Y-%m-%dT%H:%M:%S+05:30", ","),
        ("Test_Time", "%Y/%m/%d %H:%M", ","),
        ("Date/Time", "%d %m %Y %H:%M", ","),
        ("Date/Time", "%d %m %Y %H:%M", "\t"),
        ("when", "%-m/%-d/%Y %-I:%M:%S %p", ","),
        ("Zeit", "%d.%m.%y %H:%M:%S,250", ";"),
        ("TS", "%d-%b-%Y %H:%M:%S", ","),
        ("at", "\"%B %-d, %Y %-I:%M %p\"", ","),
        ("logged", "%a %b %e %H:%M:%S UTC %Y", "|"),
        ("time", "%Y%m%dT%H%M%S", ","),
        ("datetime", "%Y%m%d%H%M%S", ","),
        ("time", "%Y-%m-%d_%H-%M-%S", ","),
        ("time", "%H:%M:%S %d/%m/%Y", ","),
        ("Date;Time", "%d/%m/%Y;%H.%M.%S", ";"),
        ("Time,Date", "%H:%M,%m/%d/%y", ","),
        ("Year,Month,Day,Hour,Minute,Seconds", "%Y,%-m,%-d,%-H,%-M,%-S", ","),
        ("date time", "%Y-%m-%d %H:%M:%S", " "),
    ] {
        for is_reversed in [false, true] {
            let text = dated(header, format, separator, is_reversed);
            let found = inspect(&text);
            let line = if is_reversed { 11 } else { 42 };
            assert_eq!(found.sample_time, Some(600.0), "{format}: {found:?}");
            assert_eq!(gaps(&found), [(line, 173_400.0)], "{format}");
            assert_eq!(found.warnings.len(), 1 + usize::from(is_reversed), "{:?}", found.warnings);
            assert_eq!(column(&table(&text), "u"), rising, "{format}");
        }
    }
}

#[test]
fn steps_are_measured_across_days_offsets_and_summer_time() {
    for (stamps, seconds) in [
        (["2024-01-01 00:00:00", "2024-01-02 01:00:00", "2024-01-03 02:00:00"], 90_000.0),
        (["2023-12-31", "2024-01-01", "2024-01-02"], 86_400.0),
        (["2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00", "2024-03-31T02:00Z"], 3600.0),
        (["2024-11-03 01:30 -0400", "2024-11-03 01:00 -0500", "2024-11-03 01:30 -0500"], 1800.0),
        (["2024-10-27 02:30 CEST", "2024-10-27 02:00 CET", "2024-10-27 02:30 CET"], 1800.0),
        (["1/31/2024 11:30 PM", "2/1/2024", "2/1/2024 12:30 AM"], 1800.0),
        (["2024-05-01 10:00:00.9999", "2024-05-01 10:00:01", "2024-05-01 10:00:01.0001"], 1e-4),
        (["23:59:50", "00:00:00", "00:00:10"], 10.0),
        (["59:59.5", "00:00.0", "00:00.5"], 0.5),
        (["1700000000.001", "1700000000.002", "1700000000.003"], 0.001),
        (["45312.0", "45312.04166666667", "45312.08333333333"], 3600.0),
        (["1700000000000", "1700000000250", "1700000000500"], 0.25),
    ] {
        let found = inspect(&format!("time,u\n{},1\n", stamps.join(",1\n")));
        assert_eq!((found.sample_time, gaps(&found)), (Some(seconds), vec![]), "{stamps:?}");
        assert!(found.restarts.is_empty() && !found.newest_first, "{stamps:?}");
    }
}

#[test]
fn a_doubt_between_day_and_month_is_told_and_can_be_settled() {
    let midnight = "time,u\n01/02/2018 23:40,1\n01/02/2018 23:50,1\n01/03/2018 00:00,1\n";
    let found = inspect(midnight);
    assert_eq!((found.sample_time, gaps(&found)), (Some(600.0), vec![]));
    assert_mentions(&found.warnings, "are read month-first");

    let daily = "date,u\n01/01/2018,1\n02/01/2018,1\n03/01/2018,1\n";
    assert_mentions(&inspect(daily).warnings, "day and month cannot be told apart");
    assert_eq!(inspect(daily).sample_time, Some(86_400.0));
    let monthly = table_with(daily, |it| it.date_order = Some(DateOrder::MonthFirst));
    assert_eq!(monthly.time_step().unwrap().seconds, 28.0 * 86_400.0);
    assert!(!monthly.warnings().concat().contains("told apart"));
}

#[test]
fn the_time_column_is_known_by_its_name_or_its_unit() {
    for (header, seconds) in [
        ("Test_Time(s)", 5.0),
        ("elapsedMs", 0.005),
        ("t/min", 300.0),
        ("Zeit [h]", 18_000.0),
        ("x (ms)", 0.005),
        ("TimeStamp", 5.0),
    ] {
        assert_eq!(inspect(&format!("u,{header}\n1,0\n1,5\n1,10\n")).sample_time, Some(seconds));
    }
    let cycler = inspect("Step_Time,Test_Time\n0,0\n1,1\n2,2\n3,3\n0,4\n1,5\n");
    assert!(cycler.restarts.is_empty() && cycler.columns[1].is_time);
}

#[test]
fn a_signal_that_sounds_like_a_time_never_reorders_or_cuts_the_log() {
    for text in [
        "time to failure,u\n3,1\n2,2\n1,3\n0,4\n",
        "dead time (s),u\n5,1\n5,2\n4,3\n4,4\n",
        "time,u\n7,1\n2,2\n9,3\n1,4\n8,5\n",
    ] {
        let log = table(text).log(&[1], &[]).unwrap();
        assert!(log.inputs[0].is_sorted() && log.stretches.len() == 1, "{text}");
        assert_eq!(log.time_step, None);
    }
}

#[test]
fn a_time_that_is_not_understood_is_told() {
    let found = inspect("time,u\ndawn,1\nnoon,2\n");
    assert_mentions(&found.warnings, "\"dawn\" in column 1 (\"time\") is not understood");
}

#[test]
fn a_long_log_is_turned_round_whole() {
    let rows: String = (0..10_000).rev().map(|k| format!("{k},{}\n# paused\n\n", 2 * k)).collect();
    let expected: Vec<f64> = (0..10_000).map(|k| f64::from(2 * k)).collect();
    assert_eq!(column(&table(&format!("time,u\n{rows}")), "u"), expected);
}

#[test]
fn a_log_is_cut_at_gaps_and_restarts_but_not_at_jitter() {
    let text = "t,u\n0,1\n10,2\n25,3\n35,4\n51,5\n61,6\nt,u\n0,7\n10,8\n,9\n30,10\n";
    let found = inspect(text);
    assert_eq!((gaps(&found), &found.restarts[..]), (vec![(6, 16.0)], &[9][..]));
    assert_mentions(&found.warnings, "gives no time in 1 row, first at line 11");
    let log = table(text).log(&[1], &[]).unwrap();
    assert_eq!(log.stretches, [0..4, 4..6, 6..10]);
    assert_eq!(log.times.unwrap()[6..], [0.0, 10.0, 20.0, 30.0]);

    let lenient = table_with(text, |it| it.max_step = Some(16.0));
    assert_eq!(lenient.log(&[1], &[]).unwrap().stretches, [0..6, 6..10]);
}

#[test]
fn stamps_coarser_than_the_rows_give_gaps_but_no_step() {
    let rows: String = [0, 0, 0, 1, 1, 1, 2, 2, 2, 9, 9].map(|it| format!("10:0{it},1\n")).concat();
    let found = inspect(&format!("time,u\n{rows}"));
    assert_eq!((found.sample_time, gaps(&found)), (None, vec![(11, 420.0)]));
}

#[test]
fn resampling_holds_inputs_interpolates_outputs_and_leaves_an_outage_open() {
    let text = "t,u,y\n0,1,0\n1,2,8\n5,3,0\n6,4,3\n9,5,6\n1001,6,1\n1003,7,2\n";
    let log = table_with(text, |it| it.resample = Some(2.0)).log(&[1], &[2]).unwrap();
    assert_eq!(log.times.unwrap(), [0.0, 2.0, 4.0, 6.0, 8.0, 1001.0, 1003.0]);
    assert_eq!(log.inputs, [[1.0, 2.0, 2.0, 4.0, 4.0, 6.0, 7.0]]);
    for (found, expected) in log.outputs[0].iter().zip([0.0, 6.0, 2.0, 3.0, 5.0, 1.0, 2.0]) {
        assert!((found - expected).abs() < 1e-12, "{found} for {expected}");
    }
    assert_eq!((log.stretches, log.time_step.unwrap().seconds), (vec![0..5, 5..7], 2.0));
}

#[test]
fn resampling_an_even_log_at_its_own_step_changes_nothing() {
    let rows: String =
        (0..3000).map(|k| format!("{}.{},{k},{}\n", k / 10, k % 10, k % 7)).collect();
    let text = format!("t,u,y\n{rows}");
    let read = |step| table_with(&text, |it| it.resample = step).log(&[1], &[2]).unwrap();
    let (plain, resampled) = (read(None), read(Some(0.1)));
    assert_eq!((plain.inputs, plain.outputs), (resampled.inputs, resampled.outputs));
}

#[test]
fn resampling_needs_a_time_and_a_sane_step() {
    for (text, step, kind) in [
        ("u\n1\n2\n", 1.0, ErrorKind::Invalid),
        ("t,u\n0,1\n1,2\n", 0.0, ErrorKind::Invalid),
        ("t,u\n0,1\n1,2\n", 1e-9, ErrorKind::TooLarge),
    ] {
        let read = options(|it| it.resample = Some(step)).parse(text.as_bytes(), "log".as_ref());
        assert_eq!(read.unwrap_err().kind(), kind, "{text} at {step}");
    }
}
