//! Sets `cfg(corpus)` where the corpus of third-party files lies beside the repository. Without it,
//! the tests that need those files show as ignored.

use std::path::Path;

const CORPUS_README: &str = "../../shared/corpus/README.md";

fn main() {
    println!("cargo::rustc-check-cfg=cfg(corpus)");
    println!("cargo::rerun-if-changed=build.rs");
    // Cargo would rebuild the command every time if it had to watch a file that is absent.
    if Path::new(CORPUS_README).is_file() {
        println!("cargo::rustc-cfg=corpus");
        println!("cargo::rerun-if-changed={CORPUS_README}");
    }
}
