//! What is asked. Each question has a folder, in which it lists its scores, counts its statements,
//! makes its finding from the replayed leaders, puts that in words, and audits it.

mod bounds;
mod dispatch;
mod finding;
mod integration;
mod settling;
mod verdict;
mod wording;

pub use bounds::{Bounds, BoundsQuestion, Comparison, Judgement, MonitoredBound, OutputRange};
pub use bounds::{Distribution, MeasureRange, Robustness, Verdict};
pub(crate) use dispatch::Opening;
pub use dispatch::Question;
pub use finding::{Conclusion, Decision, Finding, Found, Integration};
pub use settling::{Answer, Doubt, Settled, Settling, SettlingTime};
pub use verdict::VerdictAlone;
