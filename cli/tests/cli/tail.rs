//! `lstmcert tail`.
