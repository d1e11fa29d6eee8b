//! Logs, as `inspect` shows them.
