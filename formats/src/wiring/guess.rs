//! The wiring that names and shapes suggest, where they leave one.

use lstmcert_engine::model::Activation;

use super::kit::{Kit, Piece};
use super::names::{mentions, numbered};
use super::order::{Order, regular_orders};
use super::plan::{Plan, Step};
use crate::error::{Fault, Result, bail, ensure, fault, listed, quoted};
use crate::stage::SUPPORTED;

const WAY_OUT: &str = "`lstmcert import --check RUN.csv` finds the wiring from a recorded run, \
    and --wiring states it";

/// `stated` is the activation after each dense layer.
pub(crate) fn guess(kit: &Kit, stated: Option<&[Activation]>) -> Result<Plan> {
    check_one_network(kit)?;
    let order = one_order(kit)?;
    check_nothing_is_open(kit, stated.unwrap_or_default())?;
    check_stated(kit, stated)?;
    let pieces: Vec<&Piece> = order.pieces.iter().map(|&piece| &kit.pieces[piece]).collect();
    let activations = activations(&pieces, stated)?;
    let steps = pieces.iter().zip(activations).flat_map(|(piece, activation)| {
        let bend = activation.filter(|&it| it != Activation::Linear).map(Step::Activation);
        [Step::layer(&piece.name)].into_iter().chain(bend)
    });
    Ok(Plan(steps.collect()))
}

/// Refuses recurrent modules that are versions of each other, or halves with a wiring of their own.
fn check_one_network(kit: &Kit) -> Result<()> {
    let modules: Vec<&str> =
        kit.pieces.iter().filter(|it| it.is_recurrent()).map(|it| &*it.name).collect();
    let role = |name: &str| {
        let parent = name.rsplit_once('.').map_or("", |(parent, _)| parent);
        (numbered(parent).0, mentions(name, "dec decoder ema swa target backward bwd reverse"))
    };
    ensure!(
        modules.iter().all(|name| role(name) == role(modules[0])),
        Ambiguous,
        "has recurrent modules that may not be one stack: {}. If they are versions of one network, \
         pick one with --weights PREFIX. Otherwise {WAY_OUT}",
        listed(modules)
    );
    Ok(())
}

fn one_order(kit: &Kit) -> Result<Order> {
    let open = |example: String| {
        let shapes = shapes(kit);
        fault!(Ambiguous, "the layers {shapes} fit in more than one order{example}; {WAY_OUT}")
    };
    let mut orders = regular_orders(kit).ok_or_else(|| open(String::new()))?;
    orders.retain(|order| order.is_plausible);
    orders.sort_by_key(|order| order.cost);
    match &orders[..] {
        [] => Err(no_chain(kit)),
        [first, second, ..] if first.cost == second.cost => {
            Err(open(format!(", such as {} and {}", first.bare_plan(kit), second.bare_plan(kit))))
        }
        [first, ..] => Ok(first.clone()),
    }
}

/// The refusal of layers that do not all fit together.
pub(crate) fn no_chain(kit: &Kit) -> Fault {
    fault!(
        Unsupported,
        "the layers {} do not form one chain; {SUPPORTED}. If the network leaves some of them \
         unused, {WAY_OUT}",
        shapes(kit)
    )
}

fn shapes(kit: &Kit) -> String {
    listed(kit.pieces.iter().map(|piece| {
        let (inputs, outputs) = piece.body.widths();
        format!("{} ({inputs} to {outputs})", piece.name)
    }))
}

fn check_nothing_is_open(kit: &Kit, stated: &[Activation]) -> Result<()> {
    ensure!(
        !kit.needs_run,
        Ambiguous,
        "holds Keras weights alone, which do not show the layers' activations. Save the whole \
         model with model.save(\"model.keras\"), or else {WAY_OUT}"
    );
    let spares = listed(kit.spares.iter().filter(|it| !it.is_beside).map(|it| &it.name));
    ensure!(
        spares.is_empty(),
        Ambiguous,
        "has arrays that belong to no layer, and may be scaling or a start state: {spares}. {WAY_OUT}"
    );
    let is_stated = |name: &String| stated.iter().any(|activation| activation.name() == name);
    let operations = listed(kit.operations.iter().filter(|name| !is_stated(name)));
    ensure!(
        operations.is_empty(),
        Ambiguous,
        "applies {operations}, and lstmcert runs no code to see where. {WAY_OUT}"
    );
    Ok(())
}

/// Refuses a list that does not have one activation for each dense layer.
pub(crate) fn check_stated(kit: &Kit, stated: Option<&[Activation]>) -> Result<()> {
    let dense: Vec<_> = kit.pieces.iter().filter(|it| it.is_dense()).map(|it| &it.name).collect();
    let (count, given) = (dense.len(), stated.map_or(dense.len(), <[_]>::len));
    ensure!(
        given == count,
        Invalid,
        "--head-activations names {given}, but there are {count} dense layers [{}]; give one for \
         each, the last included",
        listed(dense)
    );
    Ok(())
}

/// The activation after each of `pieces`.
fn activations(
    pieces: &[&Piece],
    stated: Option<&[Activation]>,
) -> Result<Vec<Option<Activation>>> {
    let mut after: Vec<_> = pieces.iter().map(|piece| piece.then).collect();
    let dense: Vec<usize> = (0..pieces.len()).filter(|&at| pieces[at].is_dense()).collect();
    for (number, &at) in dense.iter().enumerate() {
        let has_norm = pieces.get(at + 1).is_some_and(|next| next.is_norm());
        let shown = (at..=at + usize::from(has_norm)).find(|&place| after[place].is_some());
        match stated.map(|stated| stated[number]) {
            Some(activation) if has_norm && shown.is_none() && activation != Activation::Linear => {
                let (name, layer) = (activation.name(), quoted(&pieces[at].name));
                bail!(
                    Ambiguous,
                    "the {name} after {layer} may come before or after its normalisation; {WAY_OUT}"
                )
            }
            Some(activation) => after[shown.unwrap_or(at)] = Some(activation),
            None => {
                ensure!(
                    shown.is_some() || number + 1 == dense.len(),
                    Ambiguous,
                    "has {} dense layers ({}), and weights do not show the activation after each. \
                 State them, as in --head-activations {}linear, or else {WAY_OUT}",
                    dense.len(),
                    listed(dense.iter().map(|&at| &pieces[at].name)),
                    "relu,".repeat(dense.len() - 1)
                );
            }
        }
    }
    Ok(after)
}
