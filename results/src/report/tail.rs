//! The page of an estimated tail.
