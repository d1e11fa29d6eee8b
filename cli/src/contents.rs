//! The kinds of output file.

pub(crate) use lstmcert_results::Contents;
