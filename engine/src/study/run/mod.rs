//! Running a study. Each job goes from its `opening` through one or two passes to its `conclusion`;
//! `schedule` spreads that work over threads, and `progress` is what can be saved of it.

mod conclusion;
mod estimate;
mod opening;
mod progress;
mod runner;
mod schedule;
mod shard;

pub use estimate::Forecast;
pub(crate) use opening::open;
pub use progress::Progress;
pub(crate) use progress::{Pass, Stage};
pub use runner::Runner;
pub use schedule::Update;
pub use shard::Shard;
