//! The document of each command.

mod prediction;
pub(crate) mod words;

pub use prediction::prediction;
