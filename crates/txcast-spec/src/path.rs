//! Places in a spec.

use std::fmt;

/// The keys and list positions that lead to a value, such as `internal.buffer.size`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct SpecPath(pub(crate) Vec<String>);

impl SpecPath {
    /// Reads `a.b.0.c`. A list position may be written `b[0]`, and a name with dots in it `"x.y"`.
    pub fn parse(text: &str) -> Self {
        let mut keys = vec![String::new()];
        let mut quoted = false;
        for c in text.trim().chars() {
            match (c, keys.last_mut()) {
                ('"', _) => quoted = !quoted,
                ('.' | '[', _) if !quoted => keys.push(String::new()),
                (']', _) if !quoted => {}
                (_, Some(key)) => key.push(c),
                (_, None) => {}
            }
        }
        keys.retain(|key| !key.is_empty());
        Self(keys)
    }

    /// The place of `key` in what is here.
    #[must_use]
    pub fn join(&self, key: impl ToString) -> Self {
        let mut keys = Vec::with_capacity(self.0.len() + 1);
        keys.extend_from_slice(&self.0);
        keys.push(key.to_string());
        Self(keys)
    }

    /// The keys, outermost first.
    pub fn keys(&self) -> &[String] {
        &self.0
    }

    /// Whether this is `outer` or lies inside it.
    pub fn starts_with(&self, outer: &Self) -> bool {
        self.0.starts_with(&outer.0)
    }
}

impl From<&str> for SpecPath {
    fn from(text: &str) -> Self {
        Self::parse(text)
    }
}

impl From<&Self> for SpecPath {
    fn from(path: &Self) -> Self {
        path.clone()
    }
}

impl fmt::Display for SpecPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (i, key) in self.0.iter().enumerate() {
            let dot = if i == 0 { "" } else { "." };
            let quote = if key.contains(['.', '[', ']']) { "\"" } else { "" };
            write!(f, "{dot}{quote}{key}{quote}")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brackets_and_quotes_are_read_and_quotes_written_back() {
        let path = SpecPath::parse(r#"schema.tables."public.orders".key[0]"#);
        assert_eq!(path.keys(), ["schema", "tables", "public.orders", "key", "0"]);
        assert_eq!(SpecPath::parse(&path.to_string()), path);
    }
}
