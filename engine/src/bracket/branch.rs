//! Proves that a goal never passes a level, by cornering the trajectories that would.
//!
//! Assuming that the goal passes the level narrows the boxes of the steps just before. Narrower
//! boxes give closer planes and a lower bound, which narrows the boxes again. Where that stalls,
//! the trajectories are split into two sets.

use super::blame;
use super::circuit::{Circuit, Goal, Node};
use super::dual::{Effort, Place, Premise, Query, Solution, Solvers, Tilts};
use super::frame::{Frame, History, Past};
use super::interval::Interval;
use super::lanes::LANES;
use super::relaxation::Relaxation;
use super::work::{Meter, Pass};

/// The most nodes, over all steps, that the open branches may hold: it caps the memory.
const MOST_NODES: usize = 4_000_000;
/// The steps that a bound goes back beyond those of its branch.
const TAIL: usize = 6;
/// The passes and tolerances of a bound on the goal, and of one on a box.
const ON_GOAL: (usize, f64) = (10, 1e-3);
const ON_BOXES: (usize, f64) = (20, 0.03);
/// The boxes that are narrowed at once. It is fixed so that threads cannot change a result.
const WAVE: usize = 4 * LANES;
/// A sweep narrows the boxes that hold this share of the blame.
const COVERAGE: f64 = 0.95;
/// Narrowing has stalled when a sweep leaves this share of the bound's excess over the level.
const STALLED: f64 = 0.88;

/// A set of trajectories, described from the step in which the goal passes the level.
#[derive(Clone, Debug)]
struct Branch {
    /// The boxes of the last steps, by age. Each trajectory has at least that many steps.
    steps: Vec<Vec<Interval>>,
    /// Whether there are no more steps than those to look back at.
    complete: bool,
    /// A bound on the goal.
    bound: f64,
    /// The tilts that gave the bound.
    tilts: Tilts,
}

/// What every attempt on one problem shares.
#[derive(Clone, Copy)]
pub(super) struct Prover<'a> {
    pub(super) circuit: &'a Circuit<'a>,
    /// What holds at a step that counts, and at those before it.
    pub(super) known: Past<'a>,
    pub(super) solvers: &'a Solvers,
}

/// How the work on a branch ended.
enum Ending {
    /// None of its trajectories passes the level.
    Closed,
    /// Narrowing gains too little. Holds the blame for the bound.
    Stalled(Vec<Vec<f64>>),
    OutOfWork,
}

impl Prover<'_> {
    /// A bound on `goal` at every step that counts: `level`, if the work suffices.
    pub(super) fn attempt(self, goal: Goal, level: f64, meter: &mut Meter) -> f64 {
        let boxes = &self.known.frame(0).boxes;
        let (bound, complete) = (goal.over(boxes[goal.node]), self.known.depth() == 1);
        let mut open =
            vec![Branch { steps: vec![boxes.clone()], complete, bound, tilts: Vec::new() }];

        while let Some(mut branch) = take_loosest(&mut open) {
            let held =
                open.iter().map(|branch| branch.steps.len().max(branch.tilts.len())).sum::<usize>()
                    * boxes.len();
            let ending = self.narrow(&mut branch, goal, level, meter);
            let parts = match ending {
                Ending::Closed => continue,
                Ending::Stalled(blame) if held < MOST_NODES => self.split(&branch, &blame),
                _ => Vec::new(),
            };
            if parts.is_empty() {
                return open
                    .iter()
                    .map(|branch| branch.bound)
                    .fold(branch.bound.max(level), f64::max);
            }
            open.extend(parts);
        }
        level
    }

    /// Lowers the bound of `branch` and narrows its boxes in turn, while that pays.
    fn narrow(self, branch: &mut Branch, goal: Goal, level: f64, meter: &mut Meter) -> Ending {
        let Self { circuit, known, solvers } = self;
        let depth = Effort::deepest(circuit).min(branch.steps.len() + TAIL);
        let [on_goal, on_boxes] =
            [ON_GOAL, ON_BOXES].map(|(passes, tolerance)| Effort { depth, passes, tolerance });
        let framing = branch.steps.len() as f64 * Pass::Frame.cost(circuit);
        let mut waiting: Vec<Place> = Vec::new();
        let mut last_excess = f64::INFINITY;
        while depth > 0 && meter.affords(framing + on_goal.cost(circuit)) {
            meter.charge(framing);
            let Some(recent) = self.frames(branch) else { return Ending::Closed };
            let past = if branch.complete { Past::Known(&[]) } else { known.before(recent.len()) };
            let history = History { recent: &recent, past };
            let query =
                Query { circuit, history, premise: None, tilts: &branch.tilts, effort: on_goal };
            let Solution { bound, adjoints, tilts } = solvers.solve(query, goal, meter);
            branch.bound = branch.bound.min(bound).min(goal.over(recent[0].boxes[goal.node]));
            branch.tilts = tilts;
            let excess = branch.bound - level;
            if excess <= 0.0 {
                return Ending::Closed;
            }
            if waiting.is_empty() {
                let blame = blame::assign(circuit, history, &adjoints);
                if excess > STALLED * last_excess {
                    return Ending::Stalled(blame);
                }
                last_excess = excess;
                waiting = self.suspects(&recent, &blame);
            }
            let places: Vec<Place> = waiting.drain(..waiting.len().min(WAVE)).collect();
            let premise = Some(Premise { goal, level, excess });
            let query = Query { circuit, history, premise, tilts: &branch.tilts, effort: on_boxes };
            for (range, Place { age, node }) in
                solvers.ranges(query, &places, meter).into_iter().zip(places)
            {
                let Some(narrower) = branch.steps[age][node].common(range) else {
                    return Ending::Closed;
                };
                branch.steps[age][node] = narrower;
            }
        }
        Ending::OutOfWork
    }

    /// Carries the boxes of `branch` forward by intervals, and puts planes around them.
    /// `None` if that shows the branch to be empty.
    fn frames(self, branch: &mut Branch) -> Option<Vec<Frame>> {
        let circuit = self.circuit;
        let mut frames: Vec<Frame> = Vec::new();
        for boxes in branch.steps.iter_mut().rev() {
            for (index, source) in circuit.feedback() {
                let entry = match (frames.last(), self.known) {
                    (Some(older), _) => older.boxes[source],
                    (None, Past::Any { start, .. }) if branch.complete => {
                        start[index - circuit.state.start]
                    }
                    (None, _) => Interval::ALL,
                };
                boxes[index] = boxes[index].common(entry)?;
            }
            for index in circuit.state.end..boxes.len() {
                boxes[index] = boxes[index].common(circuit.enclose(index, boxes))?;
            }
            frames.push(Frame::new(circuit, boxes.clone()));
        }
        frames.reverse();
        Some(frames)
    }

    /// The places that hold most of the blame among those whose boxes can be narrowed, worst first.
    fn suspects(self, recent: &[Frame], blame: &[Vec<f64>]) -> Vec<Place> {
        let circuit = self.circuit;
        let narrowable = |&Place { age, node }: &Place| match (
            circuit.nodes[node],
            recent[age].relaxations[node],
        ) {
            (Node::Input, _) => true,
            (Node::Affine(_), Relaxation::Exact { .. }) => age == 0 || node < circuit.head,
            (Node::State { .. }, Relaxation::Exact { .. }) => age + 1 == recent.len(),
            _ => false,
        };
        let blame = |place: &Place| blame[place.age][place.node];
        let places = (0..recent.len())
            .flat_map(|age| (0..circuit.nodes.len()).map(move |node| Place { age, node }));
        let mut places: Vec<Place> =
            places.filter(narrowable).filter(|place| blame(place) > 0.0).collect();
        places.sort_by(|a, b| blame(b).total_cmp(&blame(a)));
        let mut wanted = COVERAGE * places.iter().map(blame).sum::<f64>();
        let needed = places.iter().take_while(|place| {
            wanted -= blame(place);
            wanted > 0.0
        });
        places.truncate((needed.count() + 1).next_multiple_of(LANES / 2));
        places
    }

    /// Parts that together hold all of `branch`, or none if it cannot be split.
    fn split(self, branch: &Branch, blame: &[Vec<f64>]) -> Vec<Branch> {
        let (circuit, length) = (self.circuit, branch.steps.len());
        let free = |age| {
            if branch.complete && age + 1 == length {
                circuit.state.end
            } else {
                circuit.inputs.end
            }
        };
        let places =
            (0..length).flat_map(|age| (0..free(age)).map(move |node| Place { age, node }));
        let divisible = places.filter(|place| branch.steps[place.age][place.node].is_divisible());
        let worst = divisible.max_by(|a, b| blame[a.age][a.node].total_cmp(&blame[b.age][b.node]));

        let inputs = |steps: &[Vec<f64>]| {
            steps.iter().flat_map(|step| &step[circuit.inputs.clone()]).sum::<f64>()
        };
        let older = blame[length - 1][circuit.state.clone()].iter().sum::<f64>();
        // Look further back while the oldest state is more to blame than all inputs since.
        let longer =
            (length + 1 + length / 2).min(Effort::deepest(circuit)).min(self.known.depth());
        if !branch.complete && longer > length && older >= inputs(&blame[..length]) {
            return self.lengthen(branch, longer);
        }
        let halves = worst.into_iter().flat_map(|Place { age, node }| {
            branch.steps[age][node].halves().map(|half| {
                let mut part = branch.clone();
                part.steps[age][node] = half;
                part
            })
        });
        halves.collect()
    }

    /// Parts the trajectories by their number of steps, with those from `longer` up kept together.
    fn lengthen(self, branch: &Branch, longer: usize) -> Vec<Branch> {
        let part = |length, complete| {
            let mut part = Branch { complete, ..branch.clone() };
            let ages = branch.steps.len()..length;
            part.steps.extend(ages.map(|age| self.known.frame(age).boxes.clone()));
            part
        };
        let shorter = match self.known {
            Past::Any { .. } => branch.steps.len()..longer,
            Past::Known(_) => 0..0,
        };
        let rest = part(longer, longer == self.known.depth());
        shorter.map(|length| part(length, true)).chain([rest]).collect()
    }
}

fn take_loosest(open: &mut Vec<Branch>) -> Option<Branch> {
    let loosest = (0..open.len()).max_by(|&a, &b| open[a].bound.total_cmp(&open[b].bound))?;
    Some(open.swap_remove(loosest))
}
