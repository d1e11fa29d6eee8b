use lstmcert_formats::table::TableOptions;
use lstmcert_formats::{ErrorKind, Table};

use crate::support::{assert_mentions, column, inspect, refusal, table, table_with};

/// The tag, the second and the value of each sample, in the order of time.
fn samples() -> Vec<(&'static str, u32, u32)> {
    (0..8).flat_map(|k| [("valve", 5 * k, 40 + k), ("level", 5 * k, 2 * k)]).collect()
}

fn export(header: &str, samples: &[(&str, u32, u32)]) -> String {
    let row = |(tag, second, value): &(&str, u32, u32)| {
        format!("{tag},2024-05-01 08:00:{second:02},{value}\n")
    };
    format!("{header}\n{}", samples.iter().map(row).collect::<String>())
}

#[track_caller]
fn assert_has_both_tags(table: &Table) {
    let expected: Vec<Vec<f64>> = (0..8).map(f64::from).map(|k| vec![40.0 + k, 2.0 * k]).collect();
    assert_eq!(table.rows(&table.columns(&["valve", "level"]).unwrap()).unwrap(), expected);
    assert_eq!(table.time_step().unwrap().seconds, 5.0);
}

#[test]
fn each_tag_gets_a_column_whatever_the_order_of_the_rows() {
    let (by_time, mut by_tag, mut newest_first) = (samples(), samples(), samples());
    by_tag.sort_unstable();
    newest_first.reverse();
    for header in ["Tag,Timestamp,Value", "TagName,DateTime,Reading", "what,when,_value"] {
        for samples in [&by_time, &by_tag, &newest_first] {
            let table = table(&export(header, samples));
            assert_has_both_tags(&table);
            assert_mentions(&table.warnings(), "‹tag_column›");
        }
    }
    assert_has_both_tags(&table(&export("a,b,c", &by_time)));
    let named = table_with(&export("a,b,c", &by_tag), |it| it.tag_column = Some("a".into()));
    assert_has_both_tags(&named);
    assert_eq!(named.warnings(), [""; 0]);
}

#[test]
fn the_user_overrules_the_guess() {
    let text = "Tag,t,Value,Raw\na,0,1,10\nb,0,2,20\na,1,3,30\nb,1,4,40\n";
    assert_eq!(column(&table(text), "b"), [2.0, 4.0]);
    assert_eq!(
        column(&table_with(text, |it| it.value_column = Some("raw".into())), "b"),
        [20.0, 40.0]
    );
    assert_eq!(table_with(text, |it| it.tag_column = Some("none".into())).names().len(), 4);
    assert!(
        refusal(text, "a", |it| it.tag_column = Some("x".into()))
            .contains("‹tag_column›: has no column")
    );
    assert_eq!(column(&table(&text.replace("Value", "Mean")), "b Raw"), [20.0, 40.0]);
}

#[test]
fn modes_runs_and_second_clocks_are_not_tags() {
    for text in [
        "time,mode,value\n0,auto,1\n1,auto,2\n2,hand,3\n3,hand,4\n4,auto,5\n5,auto,6\n",
        "run,time,value,y\n1,0,1,0\n1,1,2,0\n1,2,3,0\n2,0,4,0\n2,1,5,0\n2,2,6,0\n",
        "time,signal,value\n0,0,1\n1,1,2\n2,0,3\n3,1,4\n4,0,5\n5,1,6\n",
        "run,time,value\nA,0,1\nA,1,2\nA,2,3\nB,0,4\nB,1,5\nB,2,6\n",
        "name,time,value\nfill,0,1\nfill,1,2\nfill,2,3\nheat,3,4\nheat,4,5\nheat,5,6\n",
        "Time,value,Step time,y\n0,1,0,1\n1,2,1,1\n2,3,2,1\n3,4,0,1\n4,5,1,1\n5,6,2,1\n",
    ] {
        assert_eq!(column(&table(text), "value"), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0], "{text}");
    }
}

#[test]
fn a_bad_quality_or_a_lost_row_is_a_missing_value() {
    for (good, bad) in [("Good", "Bad"), ("Good", "Comm Lost"), ("192", "24"), ("0", "1")] {
        let mut text =
            export("Tag,Time,Value,Quality", &samples()).replace('\n', &format!(",{good}\n"));
        text = text.replacen(&format!("Quality,{good}"), "Quality", 1);
        text = text.replace(&format!(",42,{good}"), &format!(",42,{bad}"));
        text = text.replace(&format!("level,2024-05-01 08:00:30,12,{good}\n"), "");
        let found = table(&text).log(&[1], &[2]).unwrap();
        assert_eq!(found.stretches, [0..2, 2..7], "{text}");
        assert_eq!(format!("{:?}", found.outputs[0]), "[0.0, 2.0, 6.0, 8.0, 10.0, NaN, 14.0]");
        assert!(
            refusal(&text, "valve", |_| {})
                .contains("line 6, column 2 (\"valve\"): the value has a bad")
        );
        let trusting = table_with(&text, |it| it.quality_column = Some("none".into()));
        assert_eq!(column(&trusting, "valve")[2], 42.0);
    }
    let wide =
        inspect("t,flow,flow status,width,Quality\n0,1,OK,5,Good\n1,0,Bad,6,Bad\n2,3,OK,7,Good\n");
    assert_eq!((wide.columns[1].missing, wide.columns[3].missing), (1, 0));
}

/// A valve at every second from 0 to 7, and a level at every other one from 1 to 9, in each form.
fn two_rates() -> Vec<String> {
    let valve = (0..8).map(|k| ("valve", k, 40 + k));
    let level = (0..5).map(|k| ("level", 1 + 2 * k, 10 * k));
    let samples: Vec<_> = valve.chain(level).collect();
    let side_by_side = |header: &str, prefix: &str| {
        let cells = |at: usize| {
            samples.get(at).map_or(",".into(), |(_, t, it)| format!("{prefix}{t},{it}"))
        };
        format!(
            "{header}\n{}",
            (0..8).map(|k| format!("{},{}\n", cells(k), cells(8 + k))).collect::<String>()
        )
    };
    vec![
        export("Tag,Time,Value", &samples),
        side_by_side("valve Time,valve Value,level Time,level Value", "2024-05-01 08:00:0"),
        side_by_side("valve,,level,\nTime,Value,Time,Value", "08:00:0"),
        side_by_side("valve,,level,", "2024-05-01 08:00:0"),
        side_by_side("Time A,valve,Time B,level", "08:00:0"),
        side_by_side("t1,valve,t2,level", ""),
    ]
}

#[test]
fn tags_with_their_own_clocks_are_mixed_only_on_a_grid() {
    for text in two_rates() {
        let apart = table(&text);
        assert_eq!(column(&apart, "level"), [0.0, 10.0, 20.0, 30.0, 40.0], "{text}");
        let error = apart.log(&[1], &[3]).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Ambiguous);
        for words in ["column 1", "at 1 s", "column 3", "at 2 s", "‹resample›"] {
            assert!(error.problem().contains(words), "{error}");
        }
        assert_mentions(&apart.inspect().unwrap().warnings, "different clocks");

        let joined = table_with(&text, |it| it.resample = Some(1.0));
        let log = joined.log(&[1], &[3]).unwrap();
        assert_eq!(log.inputs[0], [41.0, 42.0, 43.0, 44.0, 45.0, 46.0, 47.0]);
        assert_eq!(log.outputs[0], [0.0, 5.0, 10.0, 15.0, 20.0, 25.0, 30.0]);
        assert_eq!((log.times.unwrap()[0], joined.inspect().unwrap().rows), (1.0, 7));
    }
}

#[test]
fn clocks_may_follow_an_index_or_their_values() {
    for text in
        [",t1,u,t2,y\n0,0,1,0,5\n1,1,2,2,7\n2,2,3,4,9\n", "u,t1,y,t2\n1,0,5,0\n2,1,7,2\n3,2,9,4\n"]
    {
        let table = table_with(text, |it| it.resample = Some(1.0));
        let log = table.log(&[table.column("u").unwrap()], &[table.column("y").unwrap()]).unwrap();
        assert_eq!(
            [&log.inputs[0], &log.outputs[0]],
            [&[1.0, 2.0, 3.0], &[5.0, 6.0, 7.0]],
            "{text}"
        );
    }
}

#[test]
fn a_spreadsheets_days_are_known_though_tags_share_them() {
    let row = |k: u32| {
        format!("{},{:.9},1\n", ["a", "b"][k as usize % 2], 45_433.0 + f64::from(k / 2) / 8640.0)
    };
    let found = inspect(&format!("Tag,Time,Value\n{}", (0..8).map(row).collect::<String>()));
    assert!((found.sample_time.unwrap() - 10.0).abs() < 1e-3, "{found:?}");
}

#[test]
fn an_outage_of_one_tag_breaks_the_grid_of_all() {
    let valve = (0..12).map(|k| ("valve", k, k));
    let level = [0, 2, 4, 9, 11].map(|k| ("level", k, k));
    let text = export("Tag,Time,Value", &valve.chain(level).collect::<Vec<_>>());
    let grid = |it: &mut TableOptions| (it.resample, it.max_step) = (Some(2.0), Some(3.0));
    let log = table_with(&text, grid).log(&[1], &[3]).unwrap();
    assert_eq!((log.times.unwrap(), log.stretches), (vec![0.0, 2.0, 4.0, 10.0], vec![0..3, 3..4]));
    assert_eq!(log.outputs[0], [0.0, 2.0, 4.0, 10.0]);
}
