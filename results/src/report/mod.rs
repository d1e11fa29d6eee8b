//! Results for people and programs: JSON, tables, warnings and self-contained HTML pages.

#[doc(hidden)]
pub mod designs;
#[doc(hidden)]
pub mod diff;
pub mod document;
mod figures;
pub mod fit;
mod formulas;
mod html;
mod page;
mod paper;
mod plot;
mod ranking;
mod settling;
pub mod table;
pub mod tail;
pub mod warnings;

pub use page::{page, page_drawing};
pub use paper::Reproduction;
