//! Why a trace cannot be used.

/// Why a trace cannot be used. Each message names the cause and, where there is one, the flag that mends it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The bytes could not be read or unpacked.
    #[error("{0}")]
    Read(String),
    /// One line is at fault.
    #[error("line {line}: {problem}")]
    Line {
        /// Counted from 1.
        line: u64,
        /// What is wrong with it.
        problem: String,
    },
    /// The trace as a whole is ambiguous, empty or too large, or the options do not suit it.
    #[error("{0}")]
    Unusable(String),
    /// The temporary file for further passes failed.
    #[error("cannot keep the trace in a temporary file: {0}; set TMPDIR to a folder with 4 bytes free per reference")]
    Spool(std::io::Error),
    /// The system refused more memory.
    #[error("there is too little memory for its distinct blocks; `trace curve --sample` needs only a fixed amount")]
    Memory,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

pub(crate) fn unusable<T>(message: impl Into<String>) -> Result<T> {
    Err(Error::Unusable(message.into()))
}

/// A piece of a trace, made short and safe for a message.
pub(crate) fn quote(bytes: &[u8]) -> String {
    const SHOWN: usize = 60;
    let text = String::from_utf8_lossy(bytes);
    let printable = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.to_string() };
    let shown: String = text.chars().take(SHOWN).map(printable).collect();
    format!("`{shown}{}`", if text.chars().nth(SHOWN).is_some() { "..." } else { "" })
}

/// A number with its noun, as in `1 line` and `2 lines`.
pub(crate) fn counted(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
