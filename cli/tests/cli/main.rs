//! Tests that drive the real binary.

mod audit;
mod bracket;
mod check;
mod files;
mod frameworks;
mod import;
mod inspect;
mod manual;
mod matlab;
mod mistakes;
mod monitor;
mod overstatements;
mod paper;
mod plant;
mod resume;
mod samples;
mod settle;
mod simulate;
mod support;
mod sweep;
mod tail;
mod tampering;
mod train;
mod verdicts;
mod verify;
mod windows;
