//! How `--help` is laid out: the example first, the commands by task, and the rare flags last.

use std::fmt::Write;

use clap::Command;

pub(crate) const WIDTH: usize = 100;

/// The commands for each task, in the order of the work.
const TASKS: [(&str, &[&str]); 5] = [
    ("Get a model", &["inspect", "train", "import", "generate"]),
    ("Certify a model or a loop", &["verify", "sweep", "falsify", "bracket", "tail", "samples"]),
    ("Test stability", &["check", "settle"]),
    ("Compare with the plant, or run a model", &["validate", "simulate", "monitor", "export"]),
    ("Use stored results", &["report", "show", "diff", "audit", "merge"]),
];

/// The headings of the flags that few runs need.
const RARE_FLAGS: [&str; 3] = ["Reading the model", "Reading tables", "Machine"];

/// Lays out the help of `lstmcert` itself. clap has only one heading for all commands, so they are
/// listed here.
pub(crate) fn of_program(program: Command) -> Command {
    let styles = program.get_styles();
    let (header, literal) = (styles.get_header(), styles.get_literal());
    let all: Vec<&str> = program.get_subcommands().map(Command::get_name).collect();
    let column = all.iter().map(|name| name.len()).max().unwrap_or(0) + 2;
    let is_listed = |name: &&str| TASKS.iter().any(|(_, names)| names.contains(name));
    let others: Vec<&str> = all.into_iter().filter(|name| !is_listed(name)).collect();

    let mut body = String::new();
    for (task, names) in TASKS.into_iter().chain([("Other commands", &others[..])]) {
        let _ = writeln!(body, "{header}{task}:{header:#}");
        for name in names {
            let command = program.find_subcommand(name).expect("a task lists only commands");
            let summary = summary(command, column + 2);
            let _ = writeln!(body, "  {literal}{name:column$}{literal:#}{summary}");
        }
        body.push('\n');
    }
    let _ = write!(body, "{header}Options:{header:#}\n{{options}}");
    with_examples_first(program, &body)
}

/// Lays out the help of one command.
pub(crate) fn of_command(mut command: Command) -> Command {
    for heading in RARE_FLAGS {
        let flags = command.get_arguments().filter(|flag| flag.get_help_heading() == Some(heading));
        let names: Vec<String> = flags.map(|flag| flag.get_id().to_string()).collect();
        for name in names {
            // This moves the flag to the end, and clap orders the headings by their first flags.
            command = command.mut_arg(name, |flag| flag);
        }
    }
    with_examples_first(command, "{all-args}")
}

/// What `command` does, wrapped for a column that begins at `indent`.
fn summary(command: &Command, indent: usize) -> String {
    let mut text = command.get_about().map(ToString::to_string).unwrap_or_default();
    for alias in command.get_visible_aliases() {
        let _ = write!(text, " [alias: {alias}]");
    }
    textwrap::wrap(&text, WIDTH - indent).join(&format!("\n{:indent$}", ""))
}

/// Puts the examples in `after_help` before the usage and the `body`, and its notes after them.
/// clap does not wrap the text of a template, so a narrow terminal leaves each example whole.
fn with_examples_first(command: Command, body: &str) -> Command {
    let after = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    let (mut paragraphs, notes): (Vec<&str>, Vec<&str>) =
        after.split("\n\n").partition(|paragraph| paragraph.starts_with("Example"));
    paragraphs.extend(["{usage-heading} {usage}", body]);
    paragraphs.extend(notes);
    command.help_template(format!("{{about-with-newline}}\n{}", paragraphs.join("\n\n")))
}
