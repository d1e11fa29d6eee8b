use lstmcert_engine::Model;
use lstmcert_engine::reference::{start_state, state_of};
use lstmcert_engine::scenario::Trajectory;
use lstmcert_formats::{Table, read_model, witness_csv};

use crate::support::fixture;

#[test]
fn a_witness_holds_any_state_but_the_models_own() {
    let model = read_model(&fixture("version_2.json")).unwrap();
    let csv = |initial_state| {
        let (inputs, outputs) = (vec![vec![1.0]], vec![vec![2.0]]);
        witness_csv(&model, &Trajectory { initial_state, inputs, outputs })
    };
    assert!(csv(start_state(&model)).starts_with("u1,y1\n"));
    for entries in [[0.0, 0.0], [0.5, -3.0]] {
        let text = csv(state_of(&model, entries));
        assert!(text.starts_with("u1,y1,initial_xi_1_1,initial_xi_2_1\n"), "{text}");
        let table = Table::parse(text.as_bytes(), "witness.csv".as_ref()).unwrap();
        assert_eq!(table.initial_state(&model).unwrap(), Some(state_of(&model, entries)));
    }
}

#[test]
fn a_witness_reads_back_whatever_its_channels_are_called() {
    let names = [
        "{flow}",
        " {",
        "[1]",
        "sep=;",
        "a,b",
        "a;b;c",
        "\"q\"",
        "'q",
        "#1",
        "=1",
        "1",
        "NaN",
        "time",
        "t",
        "MATLAB 5.0",
        "two words",
    ];
    for name in names {
        let mut parts = read_model(&fixture("version_2.json")).unwrap().into_parts();
        parts.inputs[0].name = name.into();
        let model = Model::new(parts).unwrap();
        let (inputs, outputs) = (vec![vec![1.5], vec![2.5], vec![9.0]], vec![vec![2.0]; 3]);
        let run = Trajectory { initial_state: start_state(&model), inputs, outputs };
        let text = witness_csv(&model, &run);
        let read = || {
            let table = Table::parse(text.as_bytes(), "witness.csv".as_ref())?;
            table.rows(&table.input_columns(&model, &[])?.columns)
        };
        assert_eq!(read().map_err(|error| error.to_string()), Ok(run.inputs), "{name}");
    }
}
