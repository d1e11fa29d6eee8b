//! The page that shows measured against predicted outputs.
