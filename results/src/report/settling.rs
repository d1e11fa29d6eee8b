//! The figures of a pair of twins.

use lstmcert_engine::model::Channel;
use lstmcert_engine::study::{Evaluation, MAX_WITNESS_STEPS, Settled};

use super::figures::{CHANNELS, STEPS, clock};
use super::plot::{BLUE, GREEN, GREY, ORANGE, Plot, RED, Stroke, series};

/// The gap between the worst pair against time, and then its outputs and inputs.
pub(super) fn worst_pair(case: Evaluation<'_>, settled: &Settled) -> Vec<Plot> {
    let Some((twins, model)) = case.twins(settled).zip(case.model()) else { return Vec::new() };
    let ((regime, pair), (unit, each)) = (settled.worst(), clock(case));
    let (past, horizon) = (twins.past(), case.scenarios.horizon());
    // A pair that settles is drawn until it has long done so.
    let shown = match settled.spread.is_some() || settled.doubt.is_some() {
        true => horizon,
        false => settled.of(regime).longest.saturating_mul(2).max(20).min(horizon),
    };
    let stride = shown.div_ceil(STEPS) as usize;
    let gaps = (0..shown).zip(twins.gaps(model, pair, regime)).step_by(stride);
    let title = format!("Worst pair ({pair}, {} input)", regime.name());
    let gap = Plot::new(format_args!("{title}: the gap"), unit, "log10 of the normalised gap")
        .line(
            "gap",
            BLUE,
            Stroke::Solid,
            gaps.map(|(step, gap)| (f64::from(step) * each, gap.log10())),
        )
        .level("tolerance", RED, Some(twins.tolerance().log10()));
    if past.saturating_add(horizon) > MAX_WITNESS_STEPS {
        return vec![gap];
    }

    let runs = twins.trajectories(model, pair, regime);
    let before = past.min(shown).min(STEPS / 4);
    let rows = (past - before) as usize..(past + shown.min(STEPS)) as usize;
    let both = |title: String,
                channel: &Channel,
                at,
                [first, second]: [&[Vec<f64>]; 2],
                colours: [_; 2]| {
        let [first, second] = [first, second]
            .map(|run| series(&run[rows.clone()], at, -f64::from(before) * each, each));
        Plot::new(title, format_args!("{unit}; the inputs are the same from 0"), &channel.name)
            .line("first copy", colours[0], Stroke::Band, first)
            .line("second copy", colours[1], Stroke::Solid, second)
    };
    let outputs = case.interface.outputs.iter().enumerate().take(CHANNELS).map(|(at, channel)| {
        let runs = runs.each_ref().map(|run| &run.outputs[..]);
        both(format!("{title}: {}", channel.name), channel, at, runs, [ORANGE, BLUE])
    });
    let inputs = case.interface.inputs.iter().enumerate().take(CHANNELS).map(|(at, channel)| {
        let runs = runs.each_ref().map(|run| &run.inputs[..]);
        both(format!("Its input: {}", channel.name), channel, at, runs, [GREY, GREEN])
    });
    [gap].into_iter().chain(outputs).chain(inputs).collect()
}
