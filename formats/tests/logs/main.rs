//! Logs as instruments and historians write them.

mod clocks;
mod damage;
mod headers;
mod historians;
mod matlab;
mod shapes;
mod support;
mod text;
mod time;
mod values;
mod workbooks;
