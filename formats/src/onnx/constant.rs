//! Evaluating the nodes whose inputs are all constants: shapes, zero states and rearranged weights.

use super::extent::{self, Span};
use super::node::Node;
use super::proto::kind;
use super::value::Value;
use super::{shape, stored};
use crate::error::{Result, bail, ensure};
use crate::tensor::{Budget, Element, Tensor};

pub(super) fn evaluate(node: &Node, budget: &mut Budget) -> Result<Vec<Value>> {
    let first = node.constant(0)?;
    budget.spend(&first.shape)?;
    let result = match node.operator() {
        "Reshape" | "Flatten" | "Squeeze" | "Unsqueeze" => {
            Tensor { shape: shape::reshaped(node, &first.shape)?, ..first.clone() }
        }
        "Transpose" => transpose(first, &shape::permutation(node, first.shape.len())?, budget)?,
        "Slice" => slice(first, &shape::slice(node, &first.shape)?, budget)?,
        "Split" => {
            let part = |span| Ok(slice(first, &[span], budget)?.into());
            return shape::split(node, &first.shape)?.into_iter().map(part).collect();
        }
        "Gather" => gather(node, first, budget)?,
        "Concat" => concat(node, budget)?,
        "Expand" => {
            let target = extent::sizes(&node.required_list("shape", 1)?)?;
            repeat(first, extent::broadcast(&first.shape, &target)?, budget)?
        }
        "Tile" => {
            let repeats = node.required_list("repeats", 1)?;
            ensure!(
                repeats.len() == first.shape.len(),
                Invalid,
                "its repeats do not fit its operand"
            );
            let tiled = first
                .shape
                .iter()
                .zip(repeats)
                .map(|(&size, times)| times.saturating_mul(size as i64));
            repeat(first, extent::sizes(&tiled.collect::<Vec<_>>())?, budget)?
        }
        "Cast" => map(first, stored::element(node.integer("to", 0)?)?, |value| value),
        "CastLike" => map(first, node.constant(1)?.element, |value| value),
        "Neg" => map(first, first.element, |value| -value),
        "Sqrt" => map(first, first.element, f64::sqrt),
        "Reciprocal" => map(first, first.element, f64::recip),
        "ReduceProd" => reduce(node, first, first.values.iter().product())?,
        "ReduceMax" => reduce(node, first, first.values.iter().copied().fold(f64::MIN, f64::max))?,
        "Add" => elementwise(node, first.element, budget, |[a, b]| a + b)?,
        "Sub" => elementwise(node, first.element, budget, |[a, b]| a - b)?,
        "Mul" => elementwise(node, first.element, budget, |[a, b]| a * b)?,
        "Div" => elementwise(node, first.element, budget, |[a, b]| a / b)?,
        "Max" => elementwise(node, first.element, budget, |[a, b]| if a < b { b } else { a })?,
        "Min" => elementwise(node, first.element, budget, |[a, b]| if a > b { b } else { a })?,
        "Less" => elementwise(node, Element::Bool, budget, |[a, b]| (a < b).into())?,
        "Greater" => elementwise(node, Element::Bool, budget, |[a, b]| (a > b).into())?,
        "Not" => map(first, Element::Bool, |value| 1.0 - value),
        "And" => elementwise(node, Element::Bool, budget, |[a, b]| a * b)?,
        "Clip" => {
            let [least, most] = node.clip_bounds()?;
            map(first, first.element, |value| value.max(least).min(most))
        }
        "MatMul" | "Gemm" => product(node, budget)?,
        "Range" => range(node, budget)?,
        "TopK" => return top(node, first),
        "ScatterElements" => scatter(node, first)?,
        "Equal" => elementwise(node, Element::Bool, budget, |[a, b]| (a == b).into())?,
        "Where" => {
            let element = node.constant(1)?.element;
            elementwise(node, element, budget, |[test, a, b]| if test == 0.0 { b } else { a })?
        }
        _ => bail!(Unsupported, "is not evaluated on constants; export with constant folding"),
    };
    Ok(vec![result.into()])
}

/// The value of a `Constant` node that holds numbers and no tensor.
pub(super) fn literal(node: &Node) -> Result<Tensor> {
    let list = |values: Vec<f64>, element| Tensor::new(vec![values.len()], values, element);
    if let Some(floats) = node.attribute("value_floats", kind::FLOATS)? {
        list(floats.floats.iter().map(|&value| value.into()).collect(), Element::F32)
    } else if let Some(integers) = node.attribute("value_ints", kind::INTS)? {
        list(integers.ints.iter().map(|&value| value as f64).collect(), Element::I64)
    } else if let Some(float) = node.attribute("value_float", kind::FLOAT)? {
        Tensor::new(vec![], vec![float.f().into()], Element::F32)
    } else if let Some(integer) = node.attribute("value_int", kind::INT)? {
        Tensor::new(vec![], vec![integer.i() as f64], Element::I64)
    } else {
        bail!(Invalid, "has no value")
    }
}

/// The tensor with `value(index)` at each index of `shape`.
pub(super) fn build(
    shape: Vec<usize>,
    element: Element,
    budget: &mut Budget,
    mut value: impl FnMut(&[usize]) -> f64,
) -> Result<Tensor> {
    let mut index = vec![0; shape.len()];
    let values = (0..budget.spend(&shape)?).map(|mut offset| {
        for (index, size) in index.iter_mut().zip(&shape).rev() {
            (*index, offset) = (offset % size, offset / size);
        }
        value(&index)
    });
    let values = values.collect();
    Tensor::new(shape, values, element)
}

/// The value of `tensor` whose index along each axis is `index(axis)`.
fn at(tensor: &Tensor, index: impl Fn(usize) -> usize) -> f64 {
    let sizes = tensor.shape.iter().enumerate();
    tensor.values[sizes.fold(0, |offset, (axis, size)| offset * size + index(axis))]
}

fn map(tensor: &Tensor, element: Element, function: impl Fn(f64) -> f64) -> Tensor {
    let values = tensor.values.iter().map(|&value| element.round(function(value))).collect();
    Tensor { shape: tensor.shape.clone(), values, element }
}

fn reduce(node: &Node, list: &Tensor, result: f64) -> Result<Tensor> {
    node.require("noop_with_empty_axes", 0)?;
    ensure!(list.shape.len() == 1, Unsupported, "is evaluated only on a list");
    let shape = if node.integer("keepdims", 1)? == 0 { vec![] } else { vec![1] };
    Tensor::new(shape, vec![result], list.element)
}

fn transpose(tensor: &Tensor, permutation: &[usize], budget: &mut Budget) -> Result<Tensor> {
    let shape = permutation.iter().map(|&axis| tensor.shape[axis]).collect();
    let mut inverse = permutation.to_vec();
    permutation.iter().enumerate().for_each(|(new, &old)| inverse[old] = new);
    build(shape, tensor.element, budget, |index| at(tensor, |axis| index[inverse[axis]]))
}

fn slice(tensor: &Tensor, spans: &[Span], budget: &mut Budget) -> Result<Tensor> {
    let whole = tensor.shape.iter().enumerate().map(|(axis, &size)| Span::new(axis, 0, size));
    let mut kept: Vec<Span> = whole.collect();
    spans.iter().for_each(|span| kept[span.axis] = *span);
    let shape = kept.iter().map(|span| span.count).collect();
    build(shape, tensor.element, budget, |index| at(tensor, |axis| kept[axis].index(index[axis])))
}

/// Fills `shape` with copies of `tensor`, which is both broadcasting and tiling.
fn repeat(tensor: &Tensor, shape: Vec<usize>, budget: &mut Budget) -> Result<Tensor> {
    build(shape, tensor.element, budget, |index| repeated(tensor, index))
}

fn repeated(tensor: &Tensor, index: &[usize]) -> f64 {
    let index = &index[index.len() - tensor.shape.len()..];
    at(tensor, |axis| index[axis] % tensor.shape[axis])
}

fn elementwise<const N: usize>(
    node: &Node,
    element: Element,
    budget: &mut Budget,
    function: fn([f64; N]) -> f64,
) -> Result<Tensor> {
    ensure!(node.inputs.len() == N, Unsupported, "is read only with {N} operands");
    let operands = (0..N).map(|at| node.constant(at)).collect::<Result<Vec<_>>>()?;
    let shape =
        operands.iter().try_fold(vec![], |shape, next| extent::broadcast(&shape, &next.shape))?;
    build(shape, element, budget, |index| {
        element.round(function(std::array::from_fn(|at| repeated(operands[at], index))))
    })
}

fn gather(node: &Node, tensor: &Tensor, budget: &mut Budget) -> Result<Tensor> {
    let axis = extent::index(node.integer("axis", 0)?, tensor.shape.len())?;
    let stated = node.constant(1)?;
    ensure!(stated.shape.len() <= 1, Unsupported, "is read only with a list of indices");
    let index = |&index: &f64| extent::index(index as i64, tensor.shape[axis]);
    let indices = stated.values.iter().map(index).collect::<Result<Vec<_>>>()?;
    let mut shape = tensor.shape.clone();
    shape[axis] = indices.len();
    let mut result = build(shape, tensor.element, budget, |index| {
        at(tensor, |along| if along == axis { indices[index[axis]] } else { index[along] })
    })?;
    result.shape.splice(axis..=axis, stated.shape.iter().copied());
    Ok(result)
}

fn concat(node: &Node, budget: &mut Budget) -> Result<Tensor> {
    let parts = (0..node.inputs.len()).map(|at| node.constant(at)).collect::<Result<Vec<_>>>()?;
    let mut shape = parts[0].shape.clone();
    let axis = extent::index(node.integer("axis", 0)?, shape.len())?;
    let fits = |part: &&Tensor| {
        part.shape.len() == shape.len()
            && (0..shape.len()).all(|at| at == axis || part.shape[at] == shape[at])
    };
    ensure!(parts.iter().all(fits), Invalid, "the shapes of its operands do not fit each other");
    shape[axis] = parts.iter().map(|part| part.shape[axis]).sum();
    let mut values = Vec::with_capacity(budget.spend(&shape)?);
    let blocks: usize = shape[..axis].iter().product();
    let filled: Vec<_> = parts.iter().filter(|part| !part.values.is_empty()).collect();
    for block in 0..blocks {
        for part in &filled {
            let length = part.values.len() / blocks;
            values.extend(&part.values[block * length..][..length]);
        }
    }
    Tensor::new(shape, values, parts[0].element)
}

/// `MatMul` or `Gemm`, as an unrolled cell applies it to its first state.
fn product(node: &Node, budget: &mut Budget) -> Result<Tensor> {
    node.require("transA", 0)?;
    let (left, right) = (node.constant(0)?, node.constant(1)?);
    let is_transposed = node.integer("transB", 0)? != 0;
    let (&[ref outer @ .., inner], &[rows, columns]) = (&left.shape[..], &right.shape[..]) else {
        bail!(Unsupported, "is evaluated on constants only with a matrix; fold the constants")
    };
    let (taken, given) = if is_transposed { (columns, rows) } else { (rows, columns) };
    let (shape, added) = ([outer, &[given]].concat(), node.optional_constant(2)?);
    let fits = |added: &Tensor| extent::broadcast(&shape, &added.shape).is_ok_and(|it| it == shape);
    ensure!(
        inner == taken && added.is_none_or(fits),
        Invalid,
        "the shapes of its operands do not fit each other"
    );
    // A zero state takes no work, however large the batch.
    let terms = if left.values.iter().all(|&value| value == 0.0) { 0 } else { inner };
    budget.spend(&[&shape[..], &[terms]].concat())?;
    let (alpha, beta) = (node.float("alpha", 1.0)?, node.float("beta", 1.0)?);
    build(shape, left.element, budget, |index| {
        let (last, column) = (outer.len(), index[outer.len()]);
        let term = |k| {
            let place = if is_transposed { [column, k] } else { [k, column] };
            at(left, |axis| if axis == last { k } else { index[axis] }) * at(right, |it| place[it])
        };
        let added = added.map_or(0.0, |added| repeated(added, index));
        alpha * (0..terms).map(term).sum::<f64>() + beta * added
    })
}

fn range(node: &Node, budget: &mut Budget) -> Result<Tensor> {
    let (start, limit, step) = (node.scalar(0)?, node.scalar(1)?, node.scalar(2)?);
    let count = ((limit - start) / step).ceil().max(0.0) as usize;
    build(vec![count], node.constant(0)?.element, budget, |index| start + index[0] as f64 * step)
}

/// `TopK`, with which PyTorch sorts a batch by length. Equal values keep their order.
fn top(node: &Node, list: &Tensor) -> Result<Vec<Value>> {
    ensure!(
        list.shape == [node.scalar(1)? as usize] && list.values.windows(2).all(|it| it[0] == it[1]),
        Unsupported,
        "is evaluated only to sort equal lengths; export without it"
    );
    let values = (0..list.values.len()).map(|at| at as f64).collect();
    Ok(vec![list.clone().into(), Tensor::new(list.shape.clone(), values, Element::I64)?.into()])
}

/// `ScatterElements`, with which PyTorch inverts that order.
fn scatter(node: &Node, list: &Tensor) -> Result<Tensor> {
    let (places, updates) = (node.constant(1)?, node.constant(2)?);
    ensure!(
        list.shape.len() == 1 && places.shape.len() == 1 && places.shape == updates.shape,
        Unsupported,
        "is evaluated only on lists; export with constant folding"
    );
    let mut result = list.clone();
    for (&place, &update) in places.values.iter().zip(&updates.values) {
        result.values[extent::index(place as i64, list.values.len())?] = update;
    }
    Ok(result)
}
