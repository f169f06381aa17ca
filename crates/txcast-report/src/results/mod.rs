//! The document of each command.

pub(crate) mod layers;
pub(crate) mod prediction;
pub(crate) mod words;

pub use prediction::prediction;
