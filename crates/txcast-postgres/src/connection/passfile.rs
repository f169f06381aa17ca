//! The password file: lines of `host:port:database:user:password`.

use std::path::Path;

/// Whether others than its owner may use the file, in which case libpq passes over it.
pub(super) fn is_exposed(file: &Path) -> bool {
    #[cfg(unix)]
    return std::fs::metadata(file).is_ok_and(|meta| std::os::unix::fs::MetadataExt::mode(&meta) & 0o077 != 0);
    #[cfg(not(unix))]
    false
}

/// The password on the first line that matches host, port, database and user.
pub(super) fn find(text: &str, wanted: [&str; 4]) -> Option<String> {
    text.lines().filter(|line| !line.starts_with('#')).find_map(|mut line| {
        for wanted in wanted {
            let any = line.starts_with("*:");
            let (value, rest) = field(line);
            line = rest.filter(|_| any || value == wanted)?;
        }
        Some(field(line).0)
    })
}

/// The first field, and what follows its colon.
fn field(text: &str) -> (String, Option<&str>) {
    let mut value = String::new();
    let mut chars = text.chars();
    while let Some(c) = chars.next() {
        match c {
            ':' => return (value, Some(chars.as_str())),
            '\\' => value.push(chars.next().unwrap_or('\\')),
            c => value.push(c),
        }
    }
    (value, None)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_matching_line_wins_and_escapes_are_honoured() {
        let text =
            "#h:1:d:u:no\r\nh:2:*:u:other\r\n\\*:1:d:u:star\r\n\\:\\:1:*:d:u:six\r\n*:1:d:u:a\\:b\\\\\r\n*:*:*:*:last";
        assert_eq!(find(text, ["h", "1", "d", "u"]).unwrap(), r"a:b\");
        assert_eq!(find(text, ["::1", "1", "d", "u"]).unwrap(), "six");
        assert_eq!(find(text, ["h", "1", "d", "v"]).unwrap(), "last");
        assert_eq!(find("h:1:d:u", ["h", "1", "d", "u"]), None);
    }
}
