use crate::support::Sandbox;
use crate::sweep::{checksum, write_scaled};

/// With so many different models in `models`.
fn with_fleet(count: u32) -> Sandbox {
    let sandbox = Sandbox::new();
    for number in 0..count {
        write_scaled(&sandbox, &format!("models/{number}.json"), 1.0 + f64::from(number) / 10.0);
    }
    sandbox
}

/// Runs `command` in so many shards, and demands that they merge to the file of one run. Returns how
/// many models each part holds.
#[track_caller]
fn sharded(sandbox: &Sandbox, command: &str, reuse: &str, count: usize) -> Vec<usize> {
    sandbox.run(&format!("{command} --out whole.h5"), 0);
    let parts: Vec<_> = (0..count).map(|index| format!("{index}.h5")).collect();
    for (index, part) in parts.iter().enumerate() {
        sandbox.run(&format!("{command} {reuse} --shard {index}/{count} --out {part}"), 0);
    }
    sandbox.run(&format!("merge {} --out merged.h5", parts.join(" ")), 0);
    assert_eq!(checksum(sandbox, "merged.h5"), checksum(sandbox, "whole.h5"));
    let models = |part: &String| {
        hdf5::File::open(sandbox.path(part)).unwrap().dataset("models/name").unwrap().size()
    };
    parts.iter().map(models).collect()
}

#[test]
fn whole_jobs_are_dealt_out_by_their_cost() {
    let sandbox = with_fleet(12);
    assert_eq!(sharded(&sandbox, "sweep models --horizon 20", "", 4), [3; 4]);
    let merged = sandbox.json("merge 0.h5 1.h5 2.h5 3.h5 --out merged.h5", 0);
    assert!(merged["speed"].is_null());

    // The long job costs as much as the twelve others, so two shards share it.
    sandbox.write(
        "fleet.toml",
        "[groups.short]\nmodels = 'models'\nhorizon = 20\n[groups.long]\nmodels = 'ph.json'\nhorizon = 240",
    );
    sandbox.run("sweep fleet.toml --shard 3/4 --out 3.h5", 0);
    let left = |index| {
        sandbox.json(&format!("sweep fleet.toml --shard {index}/4 --out no.h5 --dry-run"), 0)["scenarios"].clone()
    };
    assert_eq!([0, 1, 2, 3].map(left), [6 * 1375, 6 * 1375, 688, 687]);
}

#[test]
fn more_shards_than_scenarios_leave_some_parts_empty() {
    let sandbox = Sandbox::new();
    let held = sharded(&sandbox, "sweep ph.json --horizon 20 --scenarios 2 --beta 0.5", "", 4);
    assert_eq!(held.iter().sum::<usize>(), 2);
}

#[test]
fn shards_reuse_and_go_on_from_stored_passes() {
    let sandbox = with_fleet(5);
    let command = "sweep models --horizon 20 --safe-radius 9";
    sharded(&sandbox, command, "--reuse merged.h5", 3);
    write_scaled(&sandbox, "models/2.json", 0.5);
    sharded(&sandbox, command, "--reuse merged.h5", 3);
    sharded(&sandbox, &format!("{command} --epsilon 0.02,0.004"), "--reuse merged.h5", 3);
    let kept = format!("{command} --keep-peaks");
    sharded(&sandbox, &kept, "--reuse merged.h5", 3);
    write_scaled(&sandbox, "models/2.json", 0.6);
    sharded(&sandbox, &kept, "--reuse merged.h5", 3);
}

#[test]
fn merge_demands_each_job_of_one_study_exactly_once() {
    let sandbox = with_fleet(6);
    let command = "sweep models --horizon 20";
    sandbox.run("sweep models/0.json models/1.json --horizon 20 --out old.h5", 0);
    sharded(&sandbox, command, "", 2);
    for (index, reuse) in ["other.h5 1.h5", "0.h5 other.h5"].into_iter().enumerate() {
        sandbox.run(&format!("{command} --shard {index}/2 --reuse old.h5 --out other.h5"), 0);
        sandbox.refuses(&format!("merge {reuse} --out refused.h5"), "the same file for --reuse");
    }
    // The second part has the same models as before, but is of another study.
    write_scaled(&sandbox, "models/0.json", 0.5);
    sandbox.refuses(&format!("{command} --shard 1/2 --out 1.h5 --resume"), "has changed");
    sandbox.run(&format!("{command} --shard 1/2 --out 1.h5"), 0);
    sandbox.refuses("merge 0.h5 1.h5 --out refused.h5", "does not belong");
}
