//! Writing a graph node by node.

use lstmcert_engine::model::Matrix;

use super::proto::{
    AttributeProto, Dimension, GraphProto, NodeProto, TensorProto, TensorShapeProto, TensorType,
    TypeProto, ValueInfoProto, data_type, kind,
};

#[derive(Default)]
pub(super) struct Builder(pub(super) GraphProto);

impl Builder {
    /// Adds a node, and returns the name of its output.
    pub(super) fn node(
        &mut self,
        operator: &str,
        operands: &[&str],
        attribute: Vec<AttributeProto>,
    ) -> String {
        let name = format!("{operator}_{}", self.0.node.len());
        self.0.node.push(NodeProto {
            input: operands.iter().map(|&operand| operand.into()).collect(),
            output: vec![name.clone()],
            name: name.clone(),
            op_type: operator.into(),
            attribute,
            domain: String::new(),
        });
        name
    }

    /// Stores a tensor, and returns its name.
    pub(super) fn store(&mut self, tensor: TensorProto) -> String {
        let name = format!("constant_{}", self.0.initializer.len());
        self.0.initializer.push(TensorProto { name: name.clone(), ..tensor });
        name
    }

    /// Adds a node that takes `data` and then `constants`.
    pub(super) fn apply<const N: usize>(
        &mut self,
        operator: &str,
        data: &str,
        constants: [TensorProto; N],
    ) -> String {
        let names = constants.map(|constant| self.store(constant));
        let operands: Vec<&str> = [data].into_iter().chain(names.iter().map(|it| &**it)).collect();
        self.node(operator, &operands, Vec::new())
    }

    /// Multiplies the last axis of `data` by `matrix`.
    pub(super) fn multiply(&mut self, data: &str, matrix: &Matrix) -> String {
        let (rows, columns) = (matrix.rows(), matrix.columns());
        let transposed = (0..rows * columns).map(|at| matrix[(at % rows, at / rows)]);
        self.apply("MatMul", data, [floats(&[columns, rows], transposed)])
    }
}

pub(super) fn attribute(name: &str, kind: i32) -> AttributeProto {
    AttributeProto { name: name.into(), kind, ..Default::default() }
}

pub(super) fn integer(name: &str, value: i64) -> AttributeProto {
    AttributeProto { i: Some(value), ..attribute(name, kind::INT) }
}

pub(super) fn floats(shape: &[usize], values: impl IntoIterator<Item = f64>) -> TensorProto {
    TensorProto {
        dims: shape.iter().map(|&size| size as i64).collect(),
        data_type: data_type::FLOAT,
        float_data: values.into_iter().map(|value| value as f32).collect(),
        ..Default::default()
    }
}

pub(super) fn vector(values: impl ExactSizeIterator<Item = f64>) -> TensorProto {
    floats(&[values.len()], values)
}

pub(super) fn integers(values: &[i64]) -> TensorProto {
    let (dims, int64_data) = (vec![values.len() as i64], values.to_vec());
    TensorProto { dims, data_type: data_type::INT64, int64_data, ..Default::default() }
}

pub(super) fn open(name: &str) -> Dimension {
    Dimension { dim_value: None, dim_param: Some(name.into()) }
}

pub(super) fn fixed(size: usize) -> Dimension {
    Dimension { dim_value: Some(size as i64), dim_param: None }
}

/// An input or output of the graph.
pub(super) fn port(name: &str, dim: Vec<Dimension>) -> ValueInfoProto {
    let shape = Some(TensorShapeProto { dim });
    let tensor_type = Some(TensorType { elem_type: data_type::FLOAT, shape });
    ValueInfoProto { name: name.into(), kind: Some(TypeProto { tensor_type }) }
}
