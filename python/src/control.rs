//! How long work is watched and stopped from another Python thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use lstmcert_engine::InstructionSet;
use lstmcert_engine::study::Runner;
use lstmcert_results::session::Tally;
use pyo3::prelude::*;

use crate::message::invalid;

/// That of a main thread, on which the command reads its files.
const STACK: usize = 8 << 20;

#[pyclass(frozen, module = "lstmcert._native")]
pub(crate) struct Control {
    threads: usize,
    instructions: InstructionSet,
    pub(crate) stop: Arc<AtomicBool>,
    progress: [AtomicU64; 2],
}

#[pymethods]
impl Control {
    /// With 0 `threads`, there is one for each CPU.
    #[new]
    fn new(threads: usize, simd: &str) -> PyResult<Self> {
        let available = InstructionSet::available();
        let found = available.iter().find(|set| simd == "auto" || set.name() == simd);
        let &instructions = found.ok_or_else(|| {
            let names: Vec<_> = available.iter().map(|set| set.name()).collect();
            invalid(format_args!("this CPU has no {simd:?}; choose auto, {}", names.join(", ")))
        })?;
        Ok(Self { threads, instructions, stop: Arc::default(), progress: Default::default() })
    }

    fn interrupt(&self) {
        self.stop.store(true, Relaxed);
    }

    /// The work that is done, and all that there is.
    fn progress(&self) -> (u64, u64) {
        self.progress.each_ref().map(|count| count.load(Relaxed)).into()
    }
}

impl Control {
    /// Does `work` without the interpreter's lock, on threads of its own. Rayon's global pool would
    /// not survive the `fork` of `multiprocessing`.
    pub(crate) fn work<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> PyResult<T> + Send,
    ) -> PyResult<T> {
        py.detach(|| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads).stack_size(STACK);
            pool.build().map_err(invalid)?.install(work)
        })
    }

    pub(crate) fn runner(&self) -> Runner {
        let mut runner = Runner::default();
        runner.instructions = self.instructions;
        runner.stop = Arc::clone(&self.stop);
        runner
    }

    pub(crate) fn report(&self, done: u64, total: u64) {
        self.progress[0].store(done, Relaxed);
        self.progress[1].store(total, Relaxed);
    }

    pub(crate) fn tally(&self, tally: Tally) {
        self.report(tally.done, tally.done.saturating_add(tally.remaining));
    }
}

/// The end of a run that was stopped. Whoever stopped it raises the reason in place of this.
pub(crate) fn stopped() -> PyErr {
    invalid("the run stopped before its end; for a function, a scenario must fit in memory")
}
