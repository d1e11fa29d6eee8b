//! Tables whose rows or cells are not what they seem.

use lstmcert_formats::Table;
use lstmcert_formats::table::DecimalMark;

use crate::support::{assert_mentions, column, gaps, inspect, refusal, table, table_with};

const U: [f64; 6] = [14.5, 15.0, 16.25, 14.0, 15.5, 13.0];

/// Six rows, 10 s apart, of the values [`U`].
fn rows(row: impl Fn(usize, f64) -> String) -> String {
    U.iter().enumerate().map(|(k, &u)| row(10 * k, u) + "\n").collect()
}

#[test]
fn exports_of_many_programs_give_the_same_rows() {
    let plain = rows(|t, u| format!("{t},{u},7"));
    let stamped =
        |separator: &str| rows(|t, u| format!("2024-03-14 09:00:{t:02}{separator}{u}{separator}7"));
    let settings = |count| (0..count).map(|k| format!("Setting {k},{k}.5\n")).collect::<String>();
    let (first, second) = plain.split_at(plain.find("30,").unwrap());
    for text in [
        format!(
            "\"TOA5\",\"CR1\",\"12\",\"T1\"\nTIMESTAMP,u,RECORD\nTS,mL/s,RN\n,Max,\n{}",
            stamped(",")
        ),
        format!("\"time\" \"u\" \"y\"\n{}", rows(|t, u| format!("\"r{t}\" {t} {u} 7"))),
        format!("\u{feff}Pump 4\n\"time\",u,y\n{first}\u{feff}Pump 4\n\"time\",u,y\n{second}"),
        format!("{{\"rig\": \"A, B\", \"gain\": [1, 2, 3]}}\ntime,u,y\n{plain}"),
        format!("{{\n \"rig\": 4\n}}\ntime,u,y\n{plain}"),
        format!("time,u\nmm:ss,furlongs\n{}", rows(|t, u| format!("00:{t:02},{u}"))),
        format!("\"time\" \"u\"\n{}", rows(|t, u| format!("\"{t}\" 2024-03-14 09:00:{t:02} {u}"))),
        format!("when,u（V）,y\n{}", stamped(",").replacen("7\n", "7\nwhen,u（V）,y\n", 1)),
        format!("timestamp u y\n{}", stamped(" ")),
        format!("time u y\n{}", rows(|t, u| format!("3/14/2024 9:00:{t:02} PM  {u} 7"))),
        format!("\"time,u,y\"\n{}", rows(|t, u| format!("\"{t},{u},7\""))),
        format!("\"time,\"\"u\"\",y\";;\n{}", rows(|t, u| format!("\"{t},\"\"{u}\"\",7\";;"))),
        format!("time,u,note\n{}", rows(|t, u| format!("{t},{u},\""))),
        format!("time,a,b,u\n{}", rows(|t, u| format!("{t},\",\",{u}"))),
        format!("{}time,u,y\n{plain}", settings(30)),
        format!("{}time;u;y\n{}", settings(12_000), plain.replace(',', ";")),
        format!("Time (s),Flow,\n,u,y\n{plain}"),
        format!("Time,Flow,\ns,u,y\n{plain}"),
        format!(",Flow,Flow\n,u,y\ntime,,\n{plain}"),
        format!("time,u,y\n{plain},88.25,42\n"),
        format!("time,u,y\n{plain}\n,14.71,7\n,16.25,7\n"),
        format!("time,u,y\n{plain},88.25,7\n"),
        format!("time,u,y\n{plain}150,88.25,42\n"),
        format!("time,u,y\n{first},,\n{second},,\n"),
    ] {
        let table = table(&text);
        assert_eq!(column(&table, "u"), U, "{text:.200}");
        let found = table.inspect().unwrap();
        assert_eq!((found.sample_time, gaps(&found)), (Some(10.0), vec![]), "{text:.200}");
    }
}

#[test]
fn a_last_row_is_data_unless_it_sums_up_the_others() {
    assert_eq!(column(&table("u,y\n1,2\n3,4\n2,5\n3,1\n9,12\n"), "u"), [1.0, 3.0, 2.0, 3.0]);
    for (text, count) in [
        ("u\n0\n0\n1\n0\n1\n", 5),
        ("u,y\n1,2\n3,4\n2,5\n3,1\n9,30\n", 5),
        ("t,u\n0,1\n1,2\n2,4\n,3\n", 4),
    ] {
        assert_eq!(inspect(text).rows, count, "{text}");
    }
}

#[test]
fn rows_of_empty_cells_are_missing_values() {
    for text in [
        "u,y\n1,5\n,\n,\n4,6\n5,6\n6,6\n,\n",
        "u\n1\n\"\"\n\"\"\n4\n5\n6\n",
        "u,t\n1,0\n,\n,\n4,3\n5,4\n6,5\n",
    ] {
        let found = inspect(text);
        assert_eq!((found.rows, found.columns[0].missing), (6, 2), "{text}");
        assert_eq!(table(text).log(&[0], &[]).unwrap().stretches, [0..1, 1..4]);
        assert!(refusal(text, "u", |_| {}).contains("line 3, column 1 (\"u\"): the cell is empty"));
    }
    let long = table(&format!("u,y\n{}1,2\n", "1,2\n,\n".repeat(5000)));
    assert_eq!(long.log(&[0], &[]).unwrap().stretches.len(), 5001);
}

#[test]
fn thousands_are_read_where_the_column_shows_them_or_the_user_says_so() {
    let shown = table("n;load\n990;40\n1.000;41\n1.015;42\n");
    assert_eq!(column(&shown, "n"), [990.0, 1000.0, 1015.0]);
    assert_mentions(&shown.warnings(), "‹decimal›=point");
    assert_eq!(column(&table("n,load\n990,40\n\"1,000\",41\n"), "n"), [990.0, 1000.0]);

    let unclear = "n;load\n995;40\n1.005;41\n";
    assert!(refusal(unclear, "n", |_| {}).contains("‹decimal›"));
    assert_mentions(&inspect(unclear).warnings, "fractions or thousands, first at line 3");
    for (mark, value) in [(DecimalMark::Comma, 1005.0), (DecimalMark::Point, 1.005)] {
        assert_eq!(column(&table_with(unclear, |it| it.decimal = Some(mark)), "n"), [995.0, value]);
    }
    assert_mentions(&inspect("n;load\n1.005;40\n1.010;41\n").warnings, "‹decimal›=comma");
}

#[test]
fn a_header_may_count_its_columns_or_group_them() {
    for header in ["0,1,2", "1,2,3"] {
        let numbered = table(&format!("{header}\n{}", rows(|t, u| format!("{t},{u},7"))));
        assert_eq!(column(&numbered, "column:2"), U);
    }
    assert_eq!(inspect("0,1,2\n1,2,2\n2,0,3\n3,1,1\n4,2,2\n5,1,0\n").rows, 6);
    let grouped = table("Flow,,Level,\nin,out,in,top\n1,2,3,4\n");
    assert_eq!(grouped.names(), ["Flow in", "out", "Level in", "top"]);
    assert_eq!(grouped.columns(&["flow out", "top"]).unwrap(), [1, 3]);
}

#[test]
fn true_and_false_are_one_and_zero() {
    assert_eq!(column(&table("t,on\n0,False\n1,TRUE\n2,true\n"), "on"), [0.0, 1.0, 1.0]);
}

#[test]
fn what_cannot_be_read_is_refused_with_its_cause() {
    for (text, cause) in [
        ("t,u\n0,5\n1,\"\n2,\"\n3,6\n", "line 3, column 2 (\"u\"): the cell holds a ditto mark"),
        ("t,u,note\n0,5,\"a\n1,6,b\"\n2,7,c\n", "line 2: a quotation mark"),
        ("1,2\n3,4\n5,6\nt,u,y\n0,5,6\n", "‹skip_rows›"),
        ("t,u\n1,2\n3,4\nx,y\n0,5\n", "‹skip_rows›=3"),
        ("{\"a\": 1}\n{\"a\": 2}\n", "is JSON"),
    ] {
        let message = refusal(text, "u", |_| {});
        assert!(message.contains(cause), "{message}");
    }
    let parquet = Table::parse(b"PAR1\x15\x04\x15\0PAR1", "log.csv".as_ref()).unwrap_err();
    assert!(parquet.problem().contains("is a Parquet file"));
    assert_eq!(column(&table("PAR1,PAR2\n1.5,2\n"), "PAR1"), [1.5]);
}
