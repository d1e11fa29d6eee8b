use std::process::Stdio;

use crate::support::{Sandbox, repository};

#[test]
fn the_readmes_console_examples_are_true() {
    // No other test depends on the working directory.
    std::env::set_current_dir(repository("")).unwrap();
    trycmd::TestCases::new().case("README.md");
}

#[test]
fn every_command_has_an_example_a_man_page_and_completions() {
    let sandbox = Sandbox::new();
    sandbox.run("man --out man", 0);
    let (help, completions) = (sandbox.run("--help", 0).0, sandbox.run("completions bash", 0).0);
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert!(commands.len() >= 14, "{commands:?}");
    for command in commands {
        let help = sandbox.run(&format!("{command} --help"), 0).0;
        assert!(
            help.split_once("Example")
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
