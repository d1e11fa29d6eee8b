//! A wiring as a list of steps, and as the text that a user gives.

use std::fmt;
use std::str::FromStr;

use lstmcert_engine::model::Activation;
use serde::{Serialize, Serializer};

use crate::error::quoted;
use crate::stage::Function;

/// What a network does with its weights, from its input to its output.
///
/// As text it is a list of steps between commas, such as `sub=mean,div=std,rnn:relu,fc,skip`.
///
/// | Step | Meaning |
/// |---|---|
/// | `NAME` | The layer of that name |
/// | `NAME:relu`, `NAME:hard_sigmoid=0.2` | A recurrent layer with another activation, or gates |
/// | `NAME:h0=ARRAY:c0=ARRAY` | A recurrent layer with a start state |
/// | `NAME:eps=0.001` | A batch normalisation with another epsilon |
/// | `relu`, `elu`, `tanh`, `sigmoid` | An activation |
/// | `leaky_relu=SLOPE`, `elu=ALPHA`, `clip=LOW:HIGH` | An activation with a parameter |
/// | `add=ARRAY`, `sub=ARRAY`, `mul=ARRAY`, `div=ARRAY` | Scaling |
/// | `mul_sqrt=ARRAY`, `div_sqrt=ARRAY` | Scaling by the root of a variance |
/// | `div=ARRAY+0.01` and so on | Scaling, with a constant added to the array |
/// | `from_range=LOW:HIGH`, `to_range=LOW:HIGH` | Scaling to [0, 1], and from it |
/// | `skip`, `skip=K`, `skip_through=NAME` | Adds the inputs: from the first or the Kth on, or through a dense layer |
#[derive(Clone, Debug, PartialEq)]
pub struct Plan(pub(super) Vec<Step>);

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Step {
    Layer(String, Cells),
    Activation(Function),
    /// By an array, to which this constant is first added.
    Scale(Operator, String, f64),
    FromRange([String; 2]),
    ToRange([String; 2]),
    /// Adds the inputs from this index on.
    Skip(usize),
    SkipThrough(String),
}

/// How a layer differs from its framework's default.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Cells {
    pub(super) activation: Option<Activation>,
    /// Of hard sigmoid gates.
    pub(super) slope: Option<f64>,
    pub(super) h0: Option<String>,
    pub(super) c0: Option<String>,
    /// Of a batch normalisation.
    pub(super) epsilon: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    MulSqrt,
    DivSqrt,
}

impl Operator {
    const ALL: [Self; 6] =
        [Self::Add, Self::Sub, Self::Mul, Self::Div, Self::MulSqrt, Self::DivSqrt];

    fn name(self) -> &'static str {
        ["add", "sub", "mul", "div", "mul_sqrt", "div_sqrt"][self as usize]
    }
}

impl Step {
    /// A layer with its defaults.
    pub(super) fn layer(name: &str) -> Self {
        Self::Layer(name.into(), Cells::default())
    }

    pub(super) fn is_scaling(&self) -> bool {
        matches!(self, Self::Scale(..) | Self::FromRange(_) | Self::ToRange(_))
    }

    pub(super) fn is_skip(&self) -> bool {
        matches!(self, Self::Skip(_) | Self::SkipThrough(_))
    }

    /// Whether the step uses the layer or array of this name.
    pub(super) fn uses(&self, wanted: &str) -> bool {
        match self {
            Self::Layer(name, Cells { h0, c0, .. }) => {
                h0.iter().chain(c0).chain([name]).any(|name| name == wanted)
            }
            Self::Scale(_, name, _) | Self::SkipThrough(name) => name == wanted,
            Self::FromRange(ends) | Self::ToRange(ends) => ends.iter().any(|name| name == wanted),
            Self::Activation(_) | Self::Skip(_) => false,
        }
    }
}

/// `name` as a plan can hold it, and as a shell leaves it alone.
pub(super) fn writable(name: &str) -> String {
    let name = name.replace(|c: char| !c.is_alphanumeric() && !"._/".contains(c), "_");
    let is_taken = name.is_empty() || name == "skip" || bend(&name).is_some();
    if is_taken { name + "_" } else { name }
}

impl fmt::Display for Step {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Layer(name, Cells { activation, slope, h0, c0, epsilon }) => {
                write!(out, "{name}")?;
                activation.iter().try_for_each(|it| write!(out, ":{}", it.name()))?;
                slope.iter().try_for_each(|slope| write!(out, ":hard_sigmoid={slope}"))?;
                epsilon.iter().try_for_each(|epsilon| write!(out, ":eps={epsilon:?}"))?;
                h0.iter().try_for_each(|array| write!(out, ":h0={array}"))?;
                c0.iter().try_for_each(|array| write!(out, ":c0={array}"))
            }
            Self::Activation(function) => write!(out, "{function}"),
            Self::Scale(operator, array, 0.0) => write!(out, "{}={array}", operator.name()),
            Self::Scale(operator, array, added) => {
                write!(out, "{}={array}+{added:?}", operator.name())
            }
            Self::FromRange([low, high]) => write!(out, "from_range={low}:{high}"),
            Self::ToRange([low, high]) => write!(out, "to_range={low}:{high}"),
            Self::Skip(0) => write!(out, "skip"),
            Self::Skip(first) => write!(out, "skip={}", first + 1),
            Self::SkipThrough(name) => write!(out, "skip_through={name}"),
        }
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.0.iter().map(Step::to_string).collect::<Vec<_>>().join(","))
    }
}

impl Serialize for Plan {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// Why some text is not a [`Plan`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "{} is not a step. A step is an activation, leaky_relu=SLOPE, elu=ALPHA or clip=LOW:HIGH; a \
     layer's name, perhaps with :ACTIVATION, :hard_sigmoid=SLOPE, :h0=ARRAY, :c0=ARRAY or \
     :eps=NUMBER; add, sub, mul, div, mul_sqrt or div_sqrt=ARRAY, perhaps with +NUMBER; from_range \
     or to_range=LOW:HIGH; skip, skip=INPUT_NUMBER or skip_through=LAYER",
    quoted(.0)
)]
pub struct PlanError(String);

impl FromStr for Plan {
    type Err = PlanError;

    fn from_str(text: &str) -> Result<Self, PlanError> {
        let read = |text: &str| step(text.trim()).ok_or_else(|| PlanError(text.into()));
        text.split(',').map(read).collect::<Result<_, _>>().map(Self)
    }
}

/// The activation of this name. None is needed for `linear`, which many layers are called.
fn bend(name: &str) -> Option<Function> {
    Function::parse(name).filter(|&function| function != Function::LINEAR)
}

fn step(text: &str) -> Option<Step> {
    if let Some(function) = bend(text) {
        return Some(Step::Activation(function));
    }
    let Some((key, value)) = text.split_once('=').filter(|(key, _)| !key.contains(':')) else {
        return if text == "skip" { Some(Step::Skip(0)) } else { layer(text) };
    };
    let ends = || value.split_once(':').map(|(low, high)| [low.into(), high.into()]);
    Some(match key {
        "skip" => Step::Skip(value.parse::<usize>().ok()?.checked_sub(1)?),
        "skip_through" => Step::SkipThrough(value.into()),
        "from_range" => Step::FromRange(ends()?),
        "to_range" => Step::ToRange(ends()?),
        _ => {
            let operator = Operator::ALL.into_iter().find(|it| it.name() == key)?;
            let (array, added) = value.split_once('+').unwrap_or((value, "0"));
            Step::Scale(operator, array.into(), added.parse().ok()?)
        }
    })
}

fn layer(text: &str) -> Option<Step> {
    let (mut parts, mut cells) = (text.split(':'), Cells::default());
    let name = parts.next().filter(|name| !name.is_empty())?;
    for part in parts {
        match part.split_once('=') {
            None => cells.activation = Some(Activation::from_name(part)?),
            Some(("hard_sigmoid", slope)) => cells.slope = Some(slope.parse().ok()?),
            Some(("eps", epsilon)) => cells.epsilon = Some(epsilon.parse().ok()?),
            Some(("h0", array)) => cells.h0 = Some(array.into()),
            Some(("c0", array)) => cells.c0 = Some(array.into()),
            Some(_) => return None,
        }
    }
    Some(Step::Layer(name.into(), cells))
}
