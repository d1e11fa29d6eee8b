//! Tests that drive the real binary.

mod check;
mod support;
mod train;
