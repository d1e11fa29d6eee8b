use std::path::Path;
use std::process::Stdio;

use crate::support::{Sandbox, repository};

/// Runs the `console` blocks of a page in a scratch folder, which holds `examples/` and the files
/// that the page tells its reader to save.
fn follow(page: &Path) {
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink(repository("examples"), sandbox.path("examples")).unwrap();
    let text = std::fs::read_to_string(page).unwrap();
    let fenced = text.split("```").skip(1).step_by(2);
    let blocks: Vec<_> = fenced.map(|block| block.split_once('\n').unwrap()).collect();
    for (_, contents) in &blocks {
        let first_line = contents.lines().next().unwrap_or_default();
        if let Some(name) = first_line.strip_prefix("# Save this as ") {
            sandbox.write(name, contents);
        }
    }

    // No other test depends on the working directory.
    std::env::set_current_dir(sandbox.path("")).unwrap();
    trycmd::TestCases::new()
        .register_bin("cp", Path::new("/bin/cp"))
        .register_bin("mkdir", Path::new("/bin/mkdir"))
        .case(page)
        .run();
    std::env::set_current_dir(repository("")).unwrap();

    // A trained model's digits depend on the machine. The commands that show them need only
    // succeed, and come last on their page.
    for (_, contents) in blocks.iter().filter(|(language, _)| *language == "console varies") {
        for arguments in contents.lines().filter_map(|line| line.strip_prefix("$ lstmcert ")) {
            sandbox.run(arguments, 0);
        }
    }
}

#[test]
fn the_manuals_console_examples_are_true() {
    follow(&repository("README.md"));
    for folder in ["docs", "docs/methods", "docs/walkthroughs"] {
        for entry in std::fs::read_dir(repository(folder)).unwrap() {
            let path = entry.unwrap().path();
            if path.extension().is_some_and(|extension| extension == "md") {
                follow(&path);
            }
        }
    }
}

#[test]
fn every_command_has_an_example_a_man_page_and_completions() {
    let sandbox = Sandbox::new();
    sandbox.run("man --out man", 0);
    let (help, completions) = (sandbox.run("--help", 0).0, sandbox.run("completions bash", 0).0);
    let listed = help
        .lines()
        .skip_while(|line| !line.starts_with("Usage:"))
        .take_while(|line| *line != "Options:");
    let commands: Vec<_> = listed
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !name.is_empty())
        .collect();
    assert!(commands.len() >= 14, "{commands:?}");
    for command in commands {
        let help = sandbox.run(&format!("{command} --help"), 0).0;
        let (before_usage, _) = help.split_once("Usage:").unwrap();
        assert!(
            before_usage
                .split_once("Example")
                .is_some_and(|(_, example)| example.contains(&format!("lstmcert {command}"))),
            "{help}"
        );
        assert!(
            sandbox.path(&format!("man/lstmcert-{command}.1")).exists()
                && completions.contains(command)
        );
    }
}

#[test]
fn help_lists_the_common_flags_before_the_rare_ones() {
    let help = Sandbox::new().run("verify --help", 0).0;
    let headings = ["Limits:", "Saving:", "Reading the model:", "Reading tables:", "Machine:"];
    assert!(headings.map(|heading| help.find(heading).unwrap()).is_sorted(), "{help}");
}

#[test]
fn a_closed_pipe_is_no_error_and_keeps_the_verdict() {
    for format in ["", "--json"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let sandbox = Sandbox::new();
        let ended = sandbox
            .command(&format!("verify ph.json --horizon 50 --safe-radius 0 {format}"))
            .stdout(writer)
            .stderr(Stdio::piped())
            .output()
            .unwrap();
        assert_eq!((ended.status.code(), &ended.stderr[..]), (Some(1), &b""[..]));
    }
}
