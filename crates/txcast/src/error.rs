//! The one error of the library.

use std::fmt;

/// Input that cannot be used. It is shown with its place, its cause and the way to mend it.
#[derive(Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    pub(crate) fn new(fault: impl fmt::Display) -> Self {
        Self(fault.to_string())
    }
}

/// As `Display`, because `unwrap` and `?` in `main` show this.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
