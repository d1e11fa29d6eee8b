//! Results for people and programs: JSON, tables, warnings and self-contained HTML pages.

#[doc(hidden)]
pub mod checks;
#[doc(hidden)]
pub mod designs;
#[doc(hidden)]
pub mod diff;
pub mod document;
pub mod falsification;
mod figures;
pub mod fit;
mod formulas;
mod gallery;
mod html;
mod page;
mod paper;
mod plot;
mod ranking;
mod settling;
#[doc(hidden)]
pub mod sheet;
pub mod table;
pub mod tail;
#[doc(hidden)]
pub mod validation;
pub mod warnings;

#[doc(hidden)]
pub use page::page_of;
pub use page::{page, page_drawing};
pub use paper::Reproduction;
