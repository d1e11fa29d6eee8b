//! A bracket in words, and as a document.
