//! The document of each command.

mod prediction;
mod words;

pub use prediction::prediction;
