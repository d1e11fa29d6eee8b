//! Logs as instruments and historians write them.

mod damage;
mod headers;
mod matlab;
mod support;
mod time;
mod values;
mod workbooks;
