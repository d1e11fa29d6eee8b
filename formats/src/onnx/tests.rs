//! Graphs that no exporter writes, made by editing an exported one.

use std::path::Path;

use lstmcert_engine::model::Parts;
use prost::Message;

use super::builder::{attribute, floats, integer};
use super::export::file;
use super::proto::{AttributeProto, GraphProto, NodeProto, StringEntry, TensorProto, kind};
use crate::error::Result;

/// Reads the example model's graph, which has 5 cells, after `edit`.
fn edited(edit: impl FnOnce(&mut GraphProto)) -> Result<Parts> {
    let mut file = file(&crate::read_model(Path::new("../examples/ph.json")).unwrap());
    edit(file.graph.as_mut().unwrap());
    super::read(&file.encode_to_vec(), Path::new("."))
}

#[track_caller]
fn assert_refused(cause: &str, edit: impl FnOnce(&mut GraphProto)) {
    let message = edited(edit).unwrap_err().message;
    assert!(message.contains(cause), "{message}");
}

fn node<'a>(graph: &'a mut GraphProto, operator: &str) -> &'a mut NodeProto {
    graph.node.iter_mut().find(|node| node.op_type == operator).unwrap()
}

fn set_operand(graph: &mut GraphProto, operator: &str, at: usize, tensor: TensorProto) {
    let inputs = &mut node(graph, operator).input;
    inputs.resize(inputs.len().max(at + 1), String::new());
    inputs[at] = "edit".into();
    graph.initializer.push(TensorProto { name: "edit".into(), ..tensor });
}

#[test]
fn attributes_that_change_the_cell_are_refused_by_name() {
    let strings = ["Sigmoid", "Relu", "Tanh"].map(String::from).to_vec();
    for (cause, added) in [
        ("clip", AttributeProto { f: Some(3.0), ..attribute("clip", kind::FLOAT) }),
        (
            "not causal",
            AttributeProto { s: "reverse".into(), ..attribute("direction", kind::STRING) },
        ),
        ("Relu", AttributeProto { strings, ..attribute("activations", kind::STRINGS) }),
        ("input_forget", integer("input_forget", 1)),
        ("twice", integer("hidden_size", 5)),
    ] {
        assert_refused(cause, |graph| node(graph, "LSTM").attribute.push(added));
    }
    assert_refused("com.example", |graph| node(graph, "LSTM").domain = "com.example".into());
}

#[test]
fn operands_that_change_the_cell_are_refused_by_name() {
    for (cause, at, tensor) in [
        ("sequence_lens", 4, floats(&[1], [7.0])),
        ("differs across the batch", 6, floats(&[1, 2, 5], (0..10).map(f64::from))),
        ("proj_size", 6, floats(&[1, 1, 6], [0.0; 6])),
        ("peepholes", 7, floats(&[1, 15], [0.1; 15])),
    ] {
        assert_refused(cause, |graph| set_operand(graph, "LSTM", at, tensor));
    }
}

#[test]
fn the_batch_first_layout_is_the_same_network() {
    let batch_first = edited(|graph| {
        node(graph, "LSTM").attribute.push(integer("layout", 1));
        // The LSTM now takes its input as it comes, and its direction is the third axis.
        node(graph, "Transpose").attribute[0].ints = vec![0, 1, 2];
        let squeeze = node(graph, "Squeeze");
        let (sequence, output) = (squeeze.input[0].clone(), squeeze.output.clone());
        squeeze.input = vec!["moved".into(), squeeze.input[1].clone()];
        let order = AttributeProto { ints: vec![1, 2, 0, 3], ..attribute("perm", kind::INTS) };
        let (input, moved) = (vec![sequence], vec!["moved".into()]);
        let transpose = NodeProto {
            input,
            output: moved,
            op_type: "Transpose".into(),
            attribute: vec![order],
            ..Default::default()
        };
        let at = graph.node.iter().position(|node| node.output == output).unwrap();
        graph.node.insert(at, transpose);
    });
    assert_eq!(batch_first.unwrap(), edited(|_| ()).unwrap());
}

#[test]
fn a_constant_that_varies_in_time_is_not_taken_for_scaling() {
    assert_refused("across time", |graph| {
        let input = graph.input[0].kind.as_mut().unwrap().tensor_type.as_mut().unwrap();
        input.shape.as_mut().unwrap().dim[1].dim_value = Some(3);
        set_operand(graph, "Mul", 1, floats(&[3, 1], [1.0, 2.0, 3.0]));
    });
}

#[test]
fn a_cut_that_suits_only_some_lengths_is_refused() {
    for end in [7.0, 100.0] {
        assert_refused("Slice", |graph| set_operand(graph, "Slice", 2, floats(&[1], [end])));
    }
}

#[test]
fn a_stored_tensor_cannot_claim_memory_or_other_folders() {
    assert_refused("limit", |graph| set_operand(graph, "Mul", 1, floats(&[1 << 40], [])));
    let external_data = vec![StringEntry { key: "location".into(), value: "../Cargo.toml".into() }];
    let outside = TensorProto { data_location: 1, external_data, ..floats(&[1], []) };
    assert_refused("outside the model's folder", |graph| set_operand(graph, "Mul", 1, outside));
}
