use anyhow::Result;
use clap::Args;
use lstmcert_engine::InstructionSet;
use lstmcert_engine::study::Runner;

use super::values;
use crate::arguments::Threads;

/// How a study uses the machine. Nothing here changes a number.
#[derive(Args)]
#[command(next_help_heading = "Machine")]
pub(crate) struct MachineFlags {
    /// Vector instructions: auto, avx512, avx2, neon or scalar. All give the same bits
    #[arg(long, value_name = "SET", default_value = "auto", value_parser = values::instruction_set)]
    simd: InstructionSet,
    #[command(flatten)]
    threads: Threads,
}

impl MachineFlags {
    /// Starts the threads.
    pub(crate) fn start(&self) -> Result<Runner> {
        self.threads.start()?;
        let mut runner = Runner::default();
        runner.instructions = self.simd;
        Ok(runner)
    }
}
