//! A spec, and the questions that can be put to it.

use std::path::Path;

use txcast_solver::Case;
use txcast_spec::Document;

use crate::{Error, Prediction};

/// A description of data, workload and hardware.
///
/// It is checked when a question is put to it, so that several [`set`](Self::set) calls can pass through states
/// that are not valid.
#[derive(Clone, Debug)]
pub struct Spec(Document);

impl Spec {
    /// Reads a YAML file in any usual encoding, or standard input for `-`.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        Document::read(path.as_ref()).map(Self).map_err(Error::new)
    }

    /// Reads YAML text. Any profile that it names is looked for from the current folder.
    pub fn from_yaml(text: &str) -> Result<Self, Error> {
        Document::parse("spec", text).map(Self).map_err(Error::new)
    }

    /// Replaces what is at `path` whole with the YAML `value`, as `--set` does. `null` removes it.
    pub fn set(&mut self, path: &str, value: &str) -> Result<&mut Self, Error> {
        self.0.set(path, value).map_err(Error::new)?;
        Ok(self)
    }

    /// Solves the model.
    pub fn predict(&self) -> Result<Prediction, Error> {
        self.case()?.predict().map_err(Error::new)
    }

    fn case(&self) -> Result<Case, Error> {
        Case::new(self.0.clone()).map_err(Error::new)
    }
}
