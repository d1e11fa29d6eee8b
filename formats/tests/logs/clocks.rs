//! How far a column is trusted to be the time, and the options that overrule that.

use std::fmt::Display;

use crate::support::{assert_mentions, column, gaps, inspect, refusal, table, table_with};

const ROWS: i32 = 200;

/// A log with these times, whose `u` counts the rows.
fn log<T: Display>(name: &str, time: impl FnMut(i32) -> T) -> String {
    let rows = (0..ROWS).map(time).enumerate().map(|(k, time)| format!("{time},{k}\n"));
    format!("{name},u\n{}", rows.collect::<String>())
}

/// The sample time of a log that must be one run in the file's order.
#[track_caller]
fn step_of_one_run(text: &str) -> Option<f64> {
    let log = table(text).log(&[1], &[]).unwrap();
    assert!(
        log.inputs[0].is_sorted() && log.stretches.len() == 1,
        "{text:.80}: {:?}",
        log.stretches
    );
    log.time_step.map(|step| step.seconds)
}

#[test]
fn a_column_that_only_may_be_the_time_neither_cuts_nor_reverses() {
    for (text, step, selector) in [
        (log("Step time", |k| k % 40), None, "‹time›=1"),
        (log("Step time", |k| format!("0:00:{:02}", k % 40)), None, "‹time›=1"),
        (log("x (s)", |k| k + 50 * (k / 120)), Some(1.0), "‹time›=1"),
        (log("lot_date", |k| format!("2024-03-0{}", 9 - k / 50)), None, "‹time›=lot_date"),
        (log("batch", |k| format!("2024-03-0{} 06:30", 9 - k * k / 9000)), None, "‹time›=batch"),
        (log("t", |k| 900 - k), None, "‹time›=t"),
        (log("t", |k| 80.0 - 60.0 * (-f64::from(k) / 40.0).exp()), None, "‹time›=t"),
        (
            log("time", |k| k + [0, 1, -1, 0, 0, 0, 0, 0, 0, 0][k as usize % 10]),
            None,
            "‹time›=time",
        ),
    ] {
        assert_eq!(step_of_one_run(&text), step, "{text:.80}");
        assert_mentions(&inspect(&text).warnings, selector);
    }
    let cooling = log("t (°C)", |k| 900 - k);
    assert_eq!((step_of_one_run(&cooling), inspect(&cooling).warnings), (None, vec![]));
}

#[test]
fn one_wrong_stamp_does_not_cut_the_log() {
    for wrong in [0, 99_999] {
        let text = log("time", |k| if k == 70 { wrong } else { 10 * k });
        assert_eq!(step_of_one_run(&text), Some(10.0));
        assert_mentions(&inspect(&text).warnings, "gives no time in 1 row, first at line 72");
    }
}

#[test]
fn rounded_times_are_one_even_run() {
    let tick = |seconds: f64| format!("{:.3}", (seconds * 64.0).floor() / 64.0);
    for (text, step) in [
        (log("time", |k| format!("{:.2}", f64::from(k) / 80.0)), 0.0125),
        (log("time", |k| format!("{:.2}", f64::from(k) / 125.0)), 0.008),
        (log("t", |k| format!("{:.2}", f64::from(k) / 30.0)), 0.0333),
        (log("time", |k| format!("10:{:02}:{:02}", k * 5 / 4 / 60, k * 5 / 4 % 60)), 1.25),
        (log("time", |k| tick(f64::from(k) * 0.02)), 0.02),
        (log("time", |k| tick(f64::from(k) * 0.016)), 0.016),
        (log("time", |k| tick(f64::from(k) * 0.025)), 0.025),
    ] {
        let found = step_of_one_run(&text).unwrap();
        assert!((found / step - 1.0).abs() < 5e-3, "{found} for {step}");
        assert_mentions(&inspect(&text).warnings, "‹sample_time›");
    }
    let outage = log("time", |k| format!("{:.2}", f64::from(k + 80 * (k / 150)) / 80.0));
    assert_eq!(gaps(&inspect(&outage)).len(), 1);
}

#[test]
fn lost_rows_are_gaps_unless_long_steps_are_the_rule() {
    assert_eq!(gaps(&inspect(&log("time", |k| k + k / 50))).len(), 3);
    assert_eq!(gaps(&inspect(&log("time", |k| 10 * (k + k / 15)))).len(), 13);
    let on_change = log("time", |k| 10 * k + 30 * (k / 4) + 5000 * (k / 190));
    assert_eq!(gaps(&inspect(&on_change)), [(192, 5010.0)]);
    assert_mentions(&inspect(&on_change).warnings, "‹max_step›");
}

#[test]
fn a_clock_may_come_round_or_run_past_a_day_or_below_zero() {
    let clock = |seconds: i32| {
        let (sign, size) = (if seconds < 0 { "-" } else { "" }, seconds.abs());
        format!("{sign}{}:{:02}:{:02}", size / 3600, size / 60 % 60, size % 60)
    };
    for (text, step) in [
        (log("time", |k| (k + 5) % 24), 3600.0),
        (log("time", |k| f64::from((k + 60) % 96) / 4.0), 900.0),
        (log("time", |k| clock(3600 + 600 * k % 43_200)), 600.0),
        (log("Time (mm:ss)", |k| format!("{:02}:{:02}", k / 60, k % 60)), 1.0),
        (log("Time [min:sec]", |k| format!("{}:{:02}", k / 2 % 60, k % 2 * 30)), 30.0),
        (log("time", |k| clock(35_990 + k).replace(':', "")), 1.0),
        (log("time", |k| 100 * (k / 4 % 24) + 15 * (k % 4)), 900.0),
        (log("Elapsed", |k| clock(43_200 * k)), 43_200.0),
        (log("Elapsed", |k| clock(54_000 * k)), 54_000.0),
        (log("time", |k| clock(5 * k - 100)), 5.0),
        (log("time", |k| format!("{} days {}", k / 4, clock(k % 4 * 21_600))), 21_600.0),
    ] {
        assert_eq!(step_of_one_run(&text), Some(step), "{text:.80}");
    }
}

#[test]
fn two_clocks_that_disagree_are_named() {
    let rows = |factor: i32| {
        (0..9).map(move |k| format!("{},2025-03-20 09:00:{:02},1\n", factor * k, 2 * k))
    };
    let text = |factor| format!("Test Time (s),Date Time,u\n{}", rows(factor).collect::<String>());
    let found = inspect(&text(2000));
    assert_eq!(found.sample_time, Some(2.0));
    assert_mentions(&found.warnings, "two clocks disagree");
    assert_mentions(&found.warnings, "‹time›=1");
    assert_eq!(inspect(&text(2)).warnings, [""; 0]);
    let chosen = table_with(&text(2000), |it| it.time = Some("1".into()));
    assert_eq!((chosen.time_step().unwrap().seconds, chosen.warnings()), (2000.0, vec![]));
}

#[test]
fn the_user_names_the_time_or_says_that_there_is_none() {
    let falling = table_with(&log("t", |k| 900 - k), |it| it.time = Some("t".into()));
    assert_eq!(column(&falling, "u")[..2], [199.0, 198.0]);
    let cycles = table_with(&log("phase", |k| k % 40), |it| it.time = Some("phase".into()));
    assert_eq!(cycles.log(&[1], &[]).unwrap().stretches.len(), 5);

    let untimed = table_with(&log("time", |k| 99 - k % 40), |it| it.time = Some("none".into()));
    let found = untimed.log(&[1], &[]).unwrap();
    assert_eq!((found.stretches.len(), found.time_step, untimed.warnings()), (1, None, vec![]));
    assert!(found.inputs[0].is_sorted());

    for (time, cause) in
        [("x", "‹time›: has no column"), ("a", "holds no times"), ("b", "never moves")]
    {
        let message = refusal("a,b,u\nx,1,1\ny,1,2\n", "u", |it| it.time = Some(time.into()));
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_given_sample_time_keeps_the_gaps_of_the_time_column() {
    let counted = log("time", |k| k + 7 * (k / 150));
    let found = table_with(&counted, |it| it.sample_time = Some(0.5)).inspect().unwrap();
    assert_eq!((found.sample_time, gaps(&found)), (Some(0.5), vec![(152, 4.0)]));

    let untimed =
        table_with("u\n1\n2\n3\n", |it| (it.sample_time, it.resample) = (Some(2.0), Some(1.0)));
    assert_eq!(column(&untimed, "u"), [1.0, 1.0, 2.0, 2.0, 3.0]);
    let stamped = table_with("time,u\n10:00:00,1\n10:00:02,2\n", |it| it.sample_time = Some(1.0));
    assert_mentions(&stamped.warnings(), "goes up by 2 s");
}
