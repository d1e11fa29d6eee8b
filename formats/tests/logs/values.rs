use crate::support::{assert_mentions, inspect, table, table_with};

/// The value, first line and count of each suspect among `values`.
fn suspects(values: impl IntoIterator<Item = f64>) -> Vec<(f64, usize, usize)> {
    let rows: String = values.into_iter().map(|value| format!("{value:e}\n")).collect();
    let found = inspect(&format!("u\n{rows}"));
    found.columns[0].suspects.iter().map(|it| (it.value, it.line, it.rows)).collect()
}

/// 500 values spread over `low` to `high`, in no order.
fn signal(low: f64, high: f64) -> Vec<f64> {
    (0..500).map(|k| low + (high - low) * f64::from(k * 37 % 500) / 499.0).collect()
}

#[test]
fn marks_for_missing_are_named_with_their_first_line() {
    let switch: Vec<f64> = (0..500).map(|k| f64::from(k / 10 % 2)).collect();
    for (mut values, mark, count) in [
        (signal(20.0, 80.0), -9999.0, 1),
        (signal(650.0, 2040.0), -200.0, 20),
        (signal(2.0, 1500.0), -200.0, 450),
        (signal(0.0, 1.0), -1.0, 30),
        (signal(0.0, 700.0), 999.9, 2),
        (signal(100.0, 30_000.0), 65_535.0, 3),
        (signal(-5.0, 5.0), 9.9e37, 1),
        (signal(60.0, 70.0), 0.0, 4),
        (signal(20.0, 25.0), 850.0, 200),
        (switch, -999.0, 1),
        (vec![7.5; 500], -9999.0, 1),
    ] {
        values[10..10 + count].fill(mark);
        assert_eq!(suspects(values), [(mark, 12, count)]);
    }
    let mut values = signal(0.0, 1.0);
    values[..3].copy_from_slice(&[9999.0, -999.0, -9999.0]);
    assert_eq!(suspects(values), [(-9999.0, 4, 1), (-999.0, 3, 1), (9999.0, 2, 1)]);
}

#[test]
fn ordinary_signals_have_no_suspects() {
    let steps = || (0..500).map(f64::from);
    let signals: [Vec<f64>; 8] = [
        signal(-200.0, 200.0),
        signal(0.0, 999.0),
        steps().map(|k| if k < 3.0 { 0.0 } else { 100.0 }).collect(),
        steps().map(|k| (k % 5.0 - 2.0) * 100.0).collect(),
        steps().map(|k| (k % 21.0 - 10.0) * 100.0).collect(),
        steps().map(|k| (-k / 3.0).exp()).collect(),
        steps().map(|k| (300.0 * (k / 9.0).sin()).clamp(-200.0, 200.0)).collect(),
        steps().map(|k| if k < 250.0 { 0.0 } else { 50.0 + k.sin() }).collect(),
    ];
    for (at, values) in signals.into_iter().enumerate() {
        assert_eq!(suspects(values), [], "signal {at}");
    }
}

#[test]
fn a_missing_input_cuts_the_log_and_a_missing_output_is_nan() {
    let text = "u;y\n1;1\n2;-9999,0\n-9999;3\n4;\nBad Input;5\n6;NaN\n7;7\n";
    let table = table_with(text, |it| it.missing = vec!["-9999".into(), "bad input".into()]);
    let log = table.log(&[0], &[1]).unwrap();
    assert_eq!(
        (&log.inputs[0][..], log.stretches),
        (&[1.0, 2.0, 4.0, 6.0, 7.0][..], vec![0..2, 2..3, 3..5])
    );
    assert_eq!(format!("{:?}", log.outputs[0]), "[1.0, NaN, NaN, NaN, 7.0]");
    assert_mentions(&log.warnings, "(\"u\") has 2 missing values, the first at line 4");

    let columns = table.inspect().unwrap().columns;
    assert_eq!((columns[0].low, columns[0].missing, columns[1].missing), (Some(1.0), 2, 3));
    assert!(table.rows(&[0]).unwrap_err().to_string().contains("line 4"));
}

#[test]
fn text_that_is_not_declared_missing_is_refused() {
    let text = "u,y\n1,1\n2,Shutdown\n3,3\n";
    let message = table(text).log(&[0], &[1]).unwrap_err().to_string();
    assert!(message.contains("line 3") && message.contains("‹missing›=\"Shutdown\""), "{message}");
    assert_mentions(&inspect(text).warnings, "text among its numbers, first at line 3");
    let empty = table("u,y,z\n1,,1\n2,,2\n").log(&[0], &[1]).unwrap_err().to_string();
    assert!(empty.contains("(\"y\") holds no numbers"), "{empty}");
}
