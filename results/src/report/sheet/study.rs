//! What a study adds to the page to sign, whatever its question.

use lstmcert_engine::decimal::{Duration, rounded, rounded_up};
use lstmcert_engine::scenario::InputClass;
use lstmcert_engine::study::{Decision, Evaluation, Results};

use super::part::{Part, Subject, Topic};
use super::{bounds, command, settling};
use crate::Error;
use crate::error::unusable;
use crate::report::html::{Html, element, join, leaf, list};
use crate::report::{checks, figures, gallery, ranking};
use crate::request::Request;

/// That of one member's `cases`, which is shown at its worst amplitude and its strictest guarantee.
pub(super) fn part(
    results: &Results,
    cases: &[Evaluation<'_>],
    file: Option<&str>,
) -> Result<Part, Error> {
    let order = |a: &&Evaluation<'_>, b: &&Evaluation<'_>| {
        let by_amplitude = a.amplitude.total_cmp(&b.amplitude);
        ranking::severity(a).total_cmp(&ranking::severity(b)).then(by_amplitude)
    };
    let &case = cases.iter().max_by(order).ok_or_else(|| unusable!("there is no certificate"))?;
    let (finding, subject) = (case.strictest(), Subject::of_case(case));
    let (topic, headline, checks, guarantee, not_covered) = match finding.settled() {
        Some(settled) => (
            Topic::Settling,
            settling::headline(case, settled),
            settling::checks(case, settled),
            settling::guarantee(case, settled),
            settling::not_covered(case),
        ),
        None => (
            Topic::Limits,
            bounds::headline(cases, case, subject.noun),
            checks::of_finding(case, finding),
            bounds::guarantee(case),
            bounds::not_covered(case),
        ),
    };
    let heading =
        if topic == Topic::Settling { "The slowest pair of runs" } else { "The worst run" };
    Ok(Part {
        topic,
        subject,
        file: file.map(String::from),
        headline,
        marks: case.marks(),
        warnings: case.caveat().into_iter().chain(case.warnings(finding)).collect(),
        conditions: conditions(case, cases.len()),
        checks,
        guarantee,
        fit: case.plant_fit(),
        not_covered,
        ranking: None,
        runs: (heading, gallery::worst_runs(case)?),
        method: method(results, cases, case)?,
        command: command_line(results, case),
    })
}

/// What moves, within what, and for how long.
fn conditions(case: Evaluation<'_>, amplitudes: usize) -> Vec<String> {
    let seconds = case.interface.sample_time;
    let mut conditions = match case.definition.closed_loop() {
        Some(system) => system.conditions(),
        None => vec![format!("Inputs: {}, {}.", case.input_ranges(), motion(case))],
    };
    conditions.extend(case.definition.free_run().map(|run| run.premise()));
    conditions.extend((amplitudes > 1).then(|| {
        format!("This is the worst of {amplitudes} amplitudes, or sizes of input, that were tried.")
    }));
    let (horizon, burn_in) = (case.scenarios.horizon(), case.scenarios.burn_in());
    let time = |steps: u32| seconds.map(|each| Duration(each * f64::from(steps)));
    let length = match time(horizon).zip(time(1)) {
        Some((whole, step)) => format!("{whole}, in {horizon} steps of {step}"),
        None => format!("{horizon} steps; the time of a step is not known"),
    };
    conditions.push(format!("Each run lasts {length}."));
    conditions.extend(match (case.windows(), time(burn_in)) {
        (Some((window, _)), _) => {
            Some(format!("Each prediction is made from the last {window} steps of input."))
        }
        _ if burn_in == 0 => None,
        (None, Some(time)) => Some(format!("Its first {time} do not count.")),
        (None, None) => Some(format!("Its first {burn_in} steps do not count.")),
    });
    conditions
}

fn motion(case: Evaluation<'_>) -> String {
    let times = |steps: [f64; 2]| {
        let (each, unit) = case.interface.sample_time.map_or((1.0, "steps"), |each| (each, "s"));
        let [least, most] = steps.map(|steps| rounded(steps * each, 9));
        format!("{least} to {most} {unit}")
    };
    let share = |of_half_range: f64| format!("{}% of its range", rounded(50.0 * of_half_range, 3));
    match &case.scenarios.excitation().class {
        InputClass::Mprs { hold } => {
            format!(
                "jumping between random levels that are held for {}",
                times(hold.map(f64::from))
            )
        }
        InputClass::UniformNoise => "with a new random value at every step".into(),
        InputClass::GaussianNoise { deviation } => format!(
            "each as Gaussian noise about its middle, with a deviation of {}",
            share(*deviation)
        ),
        InputClass::Walk { rate } => {
            format!("each wandering by at most {} in a step", share(*rate))
        }
        InputClass::Multisine { tones, period } => {
            format!("as a mix of {tones} random sines with periods of {}", times(*period))
        }
        recorded @ InputClass::Recorded(_) => format!("as {recorded}"),
    }
}

fn method(
    results: &Results,
    cases: &[Evaluation<'_>],
    case: Evaluation<'_>,
) -> Result<Html, Error> {
    let (finding, method) = (case.strictest(), &case.specification.method);
    let guarantee = finding.guarantee;
    let approach = (finding.decided_by() != Decision::Proof).then(|| {
        format!(
            "The scenario approach simulates N random runs, called scenarios. If the share ε of all \
             possible runs were worse than every one of them, so many would have met one, except \
             with the probability β. Here N = {}, ε = {} and β = {} ({} bound, seed {}, arithmetic \
             {}).",
            guarantee.scenarios,
            rounded_up(guarantee.epsilon.get(), 4),
            rounded_up(guarantee.beta.get(), 4),
            method.bound.name(),
            case.specification.excitation.seed,
            finding.arithmetic.name()
        )
    });
    let radius = finding.bounds().map(|bounds| {
        format!(
            "The radius is the peak size of the outputs, each scaled as the model scales it: {} at \
             amplitude {}. {}",
            rounded_up(bounds.radius, 5),
            case.amplitude,
            bounds::of_ranges(bounds)
        )
    });
    let proof = case.forgetting_proof().filter(|_| finding.settled().is_some());
    let sentences = [
        approach,
        Some(case.statement(finding)),
        (results.findings().count() > 1).then(|| results.study().joint_statement()),
        finding.settled().map(|it| format!("Answer: {}; {}.", it.answer.name(), case.reason(it))),
        proof.map(|proof| format!("Proven: {proof}.")),
        radius,
        Some(format!("Stability: {}.", case.stability_summary())),
    ];
    let lines = [case.requirement_lines(finding), case.measure_lines(finding)].concat();
    let assumptions =
        case.scope().into_iter().chain(finding.arithmetic_assumption().map(String::from));
    let plots = gallery::statistics(cases, case);
    let plots = plots.iter().map(|plot| plot.figure()).collect::<Result<Vec<_>, _>>()?;
    let map = (case.conclusion.findings.len() > 1).then(|| figures::guarantee_map(case));
    Ok(join([
        join(sentences.into_iter().flatten().map(|sentence| leaf("p", sentence))),
        if lines.is_empty() { Html::default() } else { list(lines) },
        leaf("p", "This assumes:"),
        list(assumptions),
        element("div class=\"figures\"", map.into_iter().chain(plots)),
    ]))
}

/// One model of a study of many has no command of its own, and nor has a function.
fn command_line(results: &Results, case: Evaluation<'_>) -> Option<String> {
    let study = results.study();
    let is_alone = study.members().len() == 1 && !study.is_campaign() && !study.has_black_box();
    let request = study.groups()[0].request.as_deref().filter(|_| is_alone)?;
    let question = &case.specification.question;
    let verb = match question.settling() {
        Some(_) => "settle",
        None if results.findings().count() > 1 || question.budget().is_some() => "sweep",
        None => "verify",
    };
    // The command stores these two defaults by their values.
    let mut defaults = Request { amplitude: vec![1.0], ..Request::default() };
    defaults.scenarios.class = Some(InputClass::default().name().into());
    let file = case.definition.design().system_in(case.name);
    command::line(verb, &[file], request, defaults, case.interface.window)
}
