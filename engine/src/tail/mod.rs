//! Estimates of the far tail, by multilevel splitting.
