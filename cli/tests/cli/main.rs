//! Tests that drive the real binary.

mod audit;
mod check;
mod plant;
mod resume;
mod samples;
mod support;
mod sweep;
mod train;
mod verify;
