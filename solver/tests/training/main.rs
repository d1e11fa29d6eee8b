//! Training on made-up plants, through the public interface.

mod choice;
mod plants;
mod records;
mod slow;
