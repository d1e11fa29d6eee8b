use std::path::Path;

use lstmcert_formats::{Cell, Table, to_csv};

fn table(text: impl AsRef<[u8]>) -> Table {
    Table::parse(text.as_ref(), Path::new("log.csv")).unwrap()
}

fn values(text: impl AsRef<[u8]>, selectors: &[&str]) -> Result<Vec<f64>, String> {
    let read = || {
        let table = Table::parse(text.as_ref(), Path::new("log.csv"))?;
        table.rows(&table.columns(selectors)?)
    };
    read().map(|rows| rows.concat()).map_err(|error| error.to_string())
}

#[test]
fn tables_as_people_save_them_give_the_same_numbers() {
    for text in [
        "u,y\n1.5,-2\n0.25,4\n",
        "U;Y\r\n1,5;-2\r\n0,25;4\r\n",
        "u\ty\r1,5\t\u{2212}2\r0,25\t4",
        "  u    y\n 1.5   -2\n0.25    4\n",
        "u y\n1,5 -2\n0,25 4\n",
        "\u{feff}\"u\", \"y\",\n1.5, -2,\n\n0.25, 4,\n,,\n",
        "u,y\n\"1,5\",-2\n\"0,25\",4\n",
        "Run 7, pump test\nSample time,10\n\nu,y\n1.5,-2\n0.25,4\n",
        "Log;;\nu;y;note\nmL/s;[-];\n1,5;-2;ok, fine\n0,25;4;\n",
        "# u y\n1.5e0 -2.0D0\n# paused\n.25 +4\n",
        "u,y\n-,-\n1.5,-2\n0.25,4\n",
        "Run 7; pump test\nu;y;%\n1.5;-2;1\n0.25;4;2\n",
        "t u y\n- s [m]\n0 1.5 -2\n1 0.25 4\n",
        "sep=|\nu|y\n1.5|-2\n0.25|4\n",
        "when,u (V),y [m/s2],spare\n5 May 2024 10:00,1.5,-2,\n5 May 2024 10:01,0.25,4,n/a\n",
        ",u,note,y\n0,1.5,\"two\nlines\",-2\n1,0.25,a;b,4\n",
    ] {
        assert_eq!(values(text, &["u", "y"]), Ok(vec![1.5, -2.0, 0.25, 4.0]), "{text:?}");
    }
}

#[test]
fn encodings_give_the_same_names() {
    let text = "T °C,y\n1.5,2\n";
    let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let marked = [&[0xff, 0xfe], &little[..]].concat();
    for bytes in [little, big, marked, b"T \xb0C,y\n1.5,2\n".to_vec()] {
        assert_eq!(values(bytes, &["t °c"]), Ok(vec![1.5]));
    }
}

#[test]
fn columns_without_a_header_go_by_number() {
    assert_eq!(values("A title\n1.5,2\n3,4\n", &["2", "1"]), Ok(vec![2.0, 1.5, 4.0, 3.0]));
    assert_eq!(values(",0,1\n0,1.5,2\n1,3,4\n", &["3"]), Ok(vec![2.0, 4.0]));
}

#[test]
fn a_header_tells_one_column_of_decimal_commas_from_two_columns() {
    assert_eq!(values("flow rate\n14,88\n15\n", &["flow rate"]), Ok(vec![14.88, 15.0]));
    assert_eq!(values("a,b\n14,88\n15,5\n", &["b"]), Ok(vec![88.0, 5.0]));
}

#[test]
fn what_is_missing_or_ambiguous_is_located() {
    for (text, expected) in [
        ("u,y\n1,2\n\n\n,3\n", "line 5, column 1 (\"u\"): the cell is empty"),
        ("u,y\nNaN,NaN\n1,2\n", "line 2, column 1 (\"u\"): \"NaN\" is not"),
        ("u,y\nfault,2\n1,2\n3,4\n", "line 2, column 1 (\"u\"): \"fault\" is not"),
        ("u,y\n1,2\n#N/A,2\n", "line 3, column 1"),
        ("u,y\n1,2\n1e999,2\n", "line 3, column 1"),
        ("u,y\n\"1,234\",2.5\n", "thousands"),
        ("u;y\n1.234;2,5\n", "thousands"),
        ("u,y\n1,5,2,5\n", "line 2 has 4 cells"),
        ("t u y\n0 1 2\n1 3\n2 1 2\n", "line 3 has 2 cells"),
        ("0,1\n1.5,2.0\n3.0,4.5\n", "column numbers or data"),
        ("ERR,2,3\n4,5,6\n7,8,9\n1,2,3\n", "line 1 could be a header or data"),
        ("u,y\nERR,ERR\n4,5\n7,8\n", "line 2, column 1"),
        ("id,u\n#1,1.5\n2,4.5\n3,7.5\n", "line 2 could be a comment or data"),
        ("u,note\n1,1.5,x\n2,4.5,x\n", "line 2 has 3 cells"),
        ("14,88\n15,2\n", "one number or two"),
        ("u,note\n1,\"open\n2,x\n", "line 2: a quotation mark"),
        ("u,u\n1.5,2\n", "choose one by its number"),
        ("a,b\n1.5,2\n", "its columns are \"a\", \"b\""),
        ("u,y\n", "no rows of numbers"),
    ] {
        let message = values(text, &["u"]).expect_err(text);
        assert!(message.starts_with("log.csv: ") && message.contains(expected), "{message}");
    }
}

#[test]
fn the_time_step_is_in_seconds_and_uneven_steps_are_located() {
    let step = |text: &str| table(text).time_step();
    let even = table("Time (ms),u\n100,1\n200,1\n300,1\n");
    assert_eq!((even.time_step().unwrap().seconds, even.warnings()), (0.1, Vec::new()));
    let clock = "timestamp,u\n2024-05-01T23:59:50Z,1\n2024-05-02T00:00:00Z,1\n";
    assert_eq!(step(clock).unwrap().seconds, 10.0);
    let warning = table("t,u\n0,1\n1,1\n2,1\n5,1\n").warnings().concat();
    assert!(warning.contains("usually 1 s, but 3 s at line 5"), "{warning}");
    assert_eq!(step("T,u\n20,1\n21,1\n"), None);
}

#[test]
fn a_row_that_may_have_lost_a_cell_gets_a_warning() {
    let warning = table("a,u,y\n1,2,3\n4,6\n7,8,9\n").warnings().concat();
    assert!(warning.contains("line 3 ends before column 3 (\"y\")"), "{warning}");
    for plain in ["a,u,y\n1,2,3\n4,6,\n7,8,9\n", "a,u,note\n1,2,start\n4,6\n7,8,stop\n"] {
        assert_eq!(table(plain).warnings(), [""; 0], "{plain:?}");
    }
}

#[test]
fn written_names_stay_text_and_read_back() {
    let numbers = [0.1 + 0.2, -1e-300, 1.234];
    for name in ["=1+1", "@a", "-x", "a,\"b\"", "a;b c", "7", "'q", "#1", "nan", "°C"] {
        let text = to_csv([name], numbers.map(|number| [number]));
        assert!(!text.starts_with(['=', '@', '-']), "{text}");
        assert_eq!(table(&text).names(), [name]);
        assert_eq!(values(&text, &[name]), Ok(numbers.to_vec()));
    }
    let row = [Cell::from("=cmd"), Cell::from(-1.5), Cell::from(None::<f64>), Cell::from(7)];
    assert_eq!(to_csv(["a", "b", "c", "d"], [row]), "a,b,c,d\n'=cmd,-1.5,,7\n");
}
