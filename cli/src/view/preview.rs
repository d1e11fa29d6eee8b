//! What a dry run finds.

use std::time::Duration;

use indicatif::HumanDuration;
use lstmcert_engine::Study;
use lstmcert_engine::decimal::{rounded, rounded_up};
use lstmcert_engine::study::Group;
use lstmcert_results::preview::{Fit, Preview, Saved};

pub(crate) fn text(study: &Study, preview: &Preview) -> String {
    let Preview { scenarios, threads, cores, saved, .. } = *preview;
    let shapes: Vec<_> = study.groups().iter().map(shape).collect();
    let machine = match threads > cores {
        true => format!("{threads} threads, which share {cores} core(s)"),
        false => format!("{threads} threads"),
    };
    let may_stop = study.groups().iter().any(|it| it.specification.question.is_verdict_alone());
    let lines = [
        Some(format!(
            "{}: {scenarios} scenarios, {} steps.",
            if study.is_campaign() { shapes.join("\n") + "\nIn all" } else { shapes.concat() },
            rounded(preview.steps, 3)
        )),
        Some(format!(
            "Estimated time: {} on {machine}, from a short trial of each model size{}.",
            duration(preview.estimated_seconds),
            if may_stop { ", if every pass runs to its end" } else { "" },
        )),
        Some(format!(
            "That is {} core-hours, and about {} MB of memory.",
            rounded(preview.core_hours, 2),
            rounded_up(preview.memory_mb, 2)
        )),
        preview.reuse.as_ref().map(ToString::to_string),
        (saved.jobs > 0 || saved.scenarios > 0).then(|| already(saved, preview.jobs)),
        preview.refusal.as_ref().map(|refusal| format!("The run would be refused: {refusal}.")),
        preview.time_limit.map(fit),
    ];
    lines.into_iter().flatten().map(|line| line + "\n").collect()
}

fn shape(group: &Group) -> String {
    format!(
        "{}{} model(s) x {} amplitude(s) x {} guarantee(s)",
        group.name.as_ref().map_or(String::new(), |name| format!("Group {name}: ")),
        group.members.len(),
        group.specification.amplitudes.len(),
        group.specification.method.guarantees.len()
    )
}

fn duration(seconds: f64) -> String {
    match seconds < 100.0 {
        true => format!("{} s", rounded(seconds, 2)),
        false => {
            HumanDuration(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)).to_string()
        }
    }
}

fn already(Saved { jobs, scenarios }: Saved, all: usize) -> String {
    format!(
        "Saved already, and not counted above: {scenarios} scenarios, which finish {jobs} of {all} job(s)."
    )
}

fn fit(Fit { seconds, scenarios, epsilon }: Fit) -> String {
    match epsilon {
        Some(epsilon) => format!(
            "In {seconds} s, a fresh run has time for about {scenarios} scenarios a pass: --epsilon {}.",
            rounded_up(epsilon, 2)
        ),
        None => format!("In {seconds} s, no epsilon fits."),
    }
}
