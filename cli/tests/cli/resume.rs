//! These tests wait for what a run has done, never for a time, so a slow machine cannot fail them.

use std::process::{Child, Command, Output, Stdio};
use std::thread::sleep;
use std::time::Duration;

use lstmcert_engine::study::{Progress, Results, Runner};
use lstmcert_results::{Checkpoint, Parts, Plan};

use crate::support::Sandbox;
use crate::sweep::{assert_same_contents, with_models};

/// Too long to finish.
const ENDLESS: &str = "sweep ph.json --epsilon 1e-9 --out out.h5";

/// A run that is killed if its test fails.
struct Running(Child);

impl Running {
    fn start(sandbox: &Sandbox, arguments: &str) -> Self {
        let mut command = sandbox.command(arguments);
        Self(
            command
                .env("LSTMCERT_SAVE_SECONDS", "0.01")
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        )
    }

    /// Waits for a save later than those there now. Returns false if the run ends first.
    fn saves(&mut self, sandbox: &Sandbox) -> bool {
        let latest = || {
            let entries = std::fs::read_dir(sandbox.path("out.h5.checkpoint")).ok()?;
            entries.filter_map(|entry| entry.ok()?.file_name().to_str()?.parse::<u64>().ok()).max()
        };
        let before = latest();
        while latest() <= before {
            if self.0.try_wait().unwrap().is_some() {
                return false;
            }
            sleep(Duration::from_millis(1));
        }
        true
    }

    fn signal(mut self, name: &str) -> Option<i32> {
        Command::new("sh").args(["-c", &format!("kill -{name} {}", self.0.id())]).status().unwrap();
        self.0.wait().unwrap().code()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
fn a_run_killed_at_random_moments_gives_the_numbers_of_an_unbroken_one() {
    let sandbox = with_models();
    let command = "sweep models --scenarios 5000,150000 --horizon 1000 --discard 3 --safe-radius \
                   1.2 --keep-peaks";
    sandbox.run(&format!("{command} --out whole.h5"), 1);

    let resume = format!("{command} --out out.h5 --resume");
    let mut kills = 0;
    for (signal, microseconds) in ["KILL", "KILL", "TERM", "KILL", "INT"]
        .iter()
        .cycle()
        .zip((1..=20).map(|turn| turn * 7919 % 15_000))
    {
        let mut run = Running::start(&sandbox, &resume);
        if !run.saves(&sandbox) {
            break;
        }
        sleep(Duration::from_micros(microseconds));
        kills += usize::from(run.signal(signal) != Some(1));
    }
    assert!(kills > 0);
    sandbox.run(&resume, 1);
    assert_same_contents(&sandbox, "whole.h5", "out.h5");
    assert!(!sandbox.path("out.h5.checkpoint").exists());
    assert!(sandbox.run(&resume, 1).1.contains("already complete"));
    sandbox.refuses(&format!("{resume} --seed 1"), "the seed is 1, but was 0");
}

#[test]
fn saved_progress_is_neither_shared_nor_mixed_nor_thrown_away() {
    let sandbox = Sandbox::new();
    let mut run = Running::start(&sandbox, ENDLESS);
    assert!(run.saves(&sandbox));
    sandbox.refuses(&format!("{ENDLESS} --resume"), "another run is writing");
    sandbox.refuses("verify ph.json --out out.h5", "another run is writing");
    std::os::unix::fs::symlink("out.h5", sandbox.path("link.h5")).unwrap();
    sandbox.refuses("verify ph.json --out link.h5", "another run is writing");
    assert_eq!(run.signal("TERM"), Some(130));

    sandbox.refuses(ENDLESS, "add --resume");
    sandbox.refuses(&format!("{ENDLESS} --resume --horizon 99"), "the horizon is 99, but was 2000");
    sandbox.write("new.json", "{");
    sandbox.refuses(&format!("{ENDLESS} new.json --resume"), "the model new.json is new");
    sandbox.write("ph.json", sandbox.read("ph.json").replace("q3", "flow"));
    sandbox.refuses(&format!("{ENDLESS} --resume"), "the model ph.json has changed");
}

/// Runs `command` with a limit on the size of files, which stands in for a full disk. It must fail,
/// and its message is returned.
fn with_full_disk(sandbox: &Sandbox, blocks: u32, command: &str) -> String {
    let limited = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" {command}");
    let failed = in_shell(sandbox, &limited);
    let message = String::from_utf8(failed.stderr).unwrap();
    assert!(failed.status.code() == Some(2) && message.contains("File too large"), "{message}");
    message
}

/// `$0` is the binary.
fn in_shell(sandbox: &Sandbox, script: &str) -> Output {
    let arguments = ["-c", script, env!("CARGO_BIN_EXE_lstmcert")];
    Command::new("sh").args(arguments).current_dir(sandbox.path("")).output().unwrap()
}

/// Room for the progress of [`SHORT`], but not for its result file.
const LITTLE_ROOM: u32 = 8;
const SHORT: &str = "sweep models --horizon 50 --initial 0 --range q3=15";

#[test]
fn a_write_that_fails_loses_neither_the_old_file_nor_the_progress() {
    let sandbox = with_models();
    let command = format!("{SHORT} --out out.h5");
    let expected = sandbox.json(SHORT, 0);
    sandbox.run(&format!("{command} --seed 1"), 0);
    let contents = || std::fs::read(sandbox.path("out.h5")).unwrap();
    let earlier = contents();

    let message = with_full_disk(&sandbox, 0, &command);
    assert!(
        message.contains("No progress was saved") && !message.contains("--resume"),
        "{message}"
    );
    assert!(with_full_disk(&sandbox, LITTLE_ROOM, &command).contains("--resume"));
    assert_eq!(contents(), earlier);

    let resumed = sandbox.json(&format!("{command} --resume"), 0);
    assert_eq!(resumed["certificates"], expected["certificates"]);
    assert!(resumed["speed"].is_null(), "nothing was simulated again");
}

#[test]
fn whatever_is_damaged_in_a_checkpoint_is_done_again() {
    let sandbox = with_models();
    let command = format!("{SHORT} --epsilon 0.2 --keep-peaks");
    sandbox.run(&format!("{command} --out whole.h5"), 0);
    for damaged in [None, Some("peaks"), Some("0"), Some("study")] {
        let command = format!("{command} --out out.h5");
        with_full_disk(&sandbox, LITTLE_ROOM, &command);
        if let Some(name) = damaged.map(|name| format!("out.h5.checkpoint/{name}")) {
            let mut bytes = std::fs::read(sandbox.path(&name)).unwrap();
            bytes[20] ^= 1;
            sandbox.write(&name, bytes);
        }
        let warnings = sandbox.run(&format!("{command} --resume"), 0).1;
        assert_eq!(warnings.contains("done again"), damaged.is_some(), "{damaged:?}: {warnings}");
        assert_same_contents(&sandbox, "whole.h5", "out.h5");
    }
}

#[test]
fn a_run_killed_while_it_writes_leaves_nothing_behind_the_next_one() {
    for command in [&format!("{SHORT} --out out/a.h5"), "generate ph --out out/a.csv --samples 999"]
    {
        let sandbox = with_models();
        std::fs::create_dir(sandbox.path("out")).unwrap();
        // The system kills a process whose file outgrows the limit.
        let script = format!("ulimit -c 0; ulimit -f {LITTLE_ROOM}; exec \"$0\" {command}");
        assert_eq!(in_shell(&sandbox, &script).status.code(), None);
        sandbox.run(command, 0);
        assert_eq!(std::fs::read_dir(sandbox.path("out")).unwrap().count(), 1, "{command}");
    }
}

#[test]
fn refusals_quote_what_was_typed_and_a_dry_run_foresees_them() {
    let sandbox = Sandbox::new();
    let mut run = Running::start(&sandbox, ENDLESS);
    assert!(run.saves(&sandbox) && run.saves(&sandbox));
    assert_eq!(run.signal("TERM"), Some(130));

    let plan = sandbox.json(&format!("{} --resume --dry-run", ENDLESS.replace("ph", "./ph")), 0);
    let [saved, left] = [&plan["saved"], &plan].map(|it| it["scenarios"].as_u64().unwrap());
    assert!(plan["refusal"].is_null() && saved > 0);
    assert_eq!(sandbox.json("samples --epsilon 1e-9", 0)["scenarios"], saved + left);

    let other = "sweep ph.json --scenarios 5000 --out out.h5";
    for cause in ["--epsilon is not set, but was 1e-9", "--reuse"] {
        sandbox.refuses(&format!("{other} --resume"), cause);
        assert!(sandbox.run(&format!("{other} --resume --dry-run"), 0).0.contains(cause));
    }
    let warnings = sandbox.run(&format!("{other} --reuse out.h5"), 0).1;
    assert!(warnings.contains("it is now in out.h5.stale.checkpoint"), "{warnings}");
    assert!(sandbox.path("out.h5.stale.checkpoint/study").exists());
}

#[test]
fn a_merge_takes_the_parts_whatever_progress_is_saved() {
    let sandbox = with_models();
    let command = "sweep models --horizon 50";
    let whole = sandbox.json(command, 0);
    for index in 0..2 {
        sandbox.run(&format!("{command} --shard {index}/2 --out {index}.h5"), 0);
    }
    let mut run = Running::start(&sandbox, ENDLESS);
    assert!(run.saves(&sandbox));
    assert_eq!(run.signal("TERM"), Some(130));
    assert_eq!(
        sandbox.json("merge 0.h5 1.h5 --out out.h5", 0)["certificates"],
        whole["certificates"]
    );

    // Progress of the same study that has hardly begun.
    let parts = [0, 1].map(|index| sandbox.path(&format!("{index}.h5")));
    let mut checkpoint = Checkpoint::lock(&sandbox.path("out.h5"), Duration::MAX).unwrap();
    let (study, _) = Parts::open(&parts, &[]).unwrap().merge(&mut checkpoint).unwrap();
    checkpoint.save(&vec![Progress::default(); study.jobs()]).unwrap();
    assert!(checkpoint.has_progress());
    let (study, progress) = Parts::open(&parts, &[]).unwrap().merge(&mut checkpoint).unwrap();
    assert!(Results::from_progress(study, progress).is_ok(), "nothing is left to simulate");
}

#[test]
fn a_checkpoint_stays_a_few_files_however_often_it_is_saved() {
    let sandbox = Sandbox::new();
    sandbox
        .run("sweep ph.json --horizon 5 --scenarios 20 --amplitude 0.01:1:0.01 --out small.h5", 0);
    let results = lstmcert_results::read(&sandbox.path("small.h5"), &[]).unwrap();
    let plan = Plan { study: results.study(), shard: None, keep_peaks: false };
    let mut checkpoint = Checkpoint::lock(&sandbox.path("out.h5"), Duration::ZERO).unwrap();
    let mut progress = checkpoint.begin(plan).unwrap();
    Runner::default()
        .advance(plan.study, &mut progress, |update| checkpoint.record(&update))
        .unwrap();
    assert!(std::fs::read_dir(checkpoint.folder()).unwrap().count() <= 10);
    let resumed = Results::from_progress(plan.study.clone(), checkpoint.begin(plan).unwrap());
    assert!(results.compare(&resumed.unwrap()).is_empty());
}
