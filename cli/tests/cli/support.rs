use std::path::{Path, PathBuf};

use serde_json::Value;

/// A path in the repository.
pub(crate) fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// A scratch folder to run the binary in. It holds a five-cell model of the pH reactor, `ph.json`.
pub(crate) struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub(crate) fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        sandbox.copy(repository("cli/tests/models/ph.json"), "ph.json");
        sandbox
    }

    /// A sandbox in which `corpus/` is the corpus of third-party files, which lies outside the
    /// repository. Mark its test with `#[cfg_attr(not(corpus), ignore = "needs the corpus")]`.
    pub(crate) fn for_corpus() -> Self {
        let (sandbox, corpus) = (Self::new(), repository("../shared/corpus"));
        assert!(corpus.is_dir(), "this test needs the corpus in {}", corpus.display());
        std::os::unix::fs::symlink(corpus, sandbox.path("corpus")).unwrap();
        sandbox
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn copy(&self, from: impl AsRef<Path>, name: &str) {
        self.write(name, std::fs::read(from).unwrap());
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The binary with `arguments`, which are split at spaces.
    pub(crate) fn command(&self, arguments: &str) -> std::process::Command {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_lstmcert"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    /// Runs a command that must exit with `code`, and returns its stdout and stderr.
    #[track_caller]
    pub(crate) fn run(&self, arguments: &str, code: i32) -> (String, String) {
        let assertion = assert_cmd::Command::from_std(self.command(arguments)).assert().code(code);
        let text = |bytes: &[u8]| String::from_utf8(bytes.to_vec()).unwrap();
        (text(&assertion.get_output().stdout), text(&assertion.get_output().stderr))
    }

    /// Runs a command with `--json`; it must exit with `code`.
    #[track_caller]
    pub(crate) fn json(&self, arguments: &str, code: i32) -> Value {
        serde_json::from_str(&self.run(&format!("{arguments} --json"), code).0).unwrap()
    }

    /// Runs a command that must exit with 2 and mention `cause`.
    #[track_caller]
    pub(crate) fn refuses(&self, arguments: &str, cause: &str) {
        let (_, message) = self.run(arguments, 2);
        assert!(
            message.contains(cause),
            "`{arguments}` should mention {cause:?}, but said: {message}"
        );
    }
}

#[track_caller]
pub(crate) fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

#[track_caller]
pub(crate) fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}

/// The numbers under `name` in a plain CSV.
#[track_caller]
pub(crate) fn column(csv: &str, name: &str) -> Vec<f64> {
    let at = csv.lines().next().unwrap().split(',').position(|heading| heading == name).unwrap();
    csv.lines().skip(1).map(|line| line.split(',').nth(at).unwrap().parse().unwrap()).collect()
}
