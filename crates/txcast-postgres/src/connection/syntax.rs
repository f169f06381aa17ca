//! The three spellings of a connection: a URI, `keyword=value` pairs, or a database's name.
//!
//! A mistyped password can end up in any part of the string, so errors quote none of it.

use crate::error::{Error, Result};

type Pairs = Vec<(String, String)>;

pub(super) fn parse(text: &str) -> Result<Pairs> {
    let found = split(text)?;
    // The server, or the error for a host, would repeat such a value.
    let swallowed = |value: &str| ["password=", "pwd="].iter().any(|word| value.to_lowercase().contains(word));
    if found.iter().any(|(keyword, value)| !keyword.ends_with("password") && swallowed(value)) {
        return Err(malformed("the password is inside another setting; put spaces between pairs, or `&` in a URI"));
    }
    Ok(found)
}

fn split(text: &str) -> Result<Pairs> {
    if let Some(rest) = text.strip_prefix("postgresql://").or_else(|| text.strip_prefix("postgres://")) {
        uri(rest)
    } else if text.contains("://") && !text.split("://").next().is_some_and(|scheme| scheme.contains('=')) {
        Err(malformed("a URI starts with postgresql:// or postgres://"))
    } else if text.contains('=') {
        pairs(text)
    } else if text.split_once(':').is_some_and(|(_, rest)| rest.contains('@')) {
        Err(malformed("it looks like a URI without its postgresql://"))
    } else {
        Ok(if text.is_empty() { vec![] } else { vec![("dbname".into(), text.into())] })
    }
}

fn malformed(why: &str) -> Error {
    Error::Settings(format!("the connection string cannot be read: {why}"))
}

fn pairs(text: &str) -> Result<Pairs> {
    let mut found = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let end = rest.find(|c: char| c == '=' || c.is_whitespace()).unwrap_or(rest.len());
        let Some(after) = rest[end..].trim_start().strip_prefix('=') else {
            let place = found.len() + 1;
            return Err(malformed(&format!("setting {place} has no `=`; put a value with spaces in single quotes")));
        };
        let (value, after) = value(after.trim_start())?;
        found.push((rest[..end].to_owned(), value));
        rest = after.trim_start();
    }
    Ok(found)
}

/// The value at the start of `text`, and what follows it.
fn value(text: &str) -> Result<(String, &str)> {
    let quoted = text.starts_with('\'');
    let mut chars = text[usize::from(quoted)..].chars();
    let mut value = String::new();
    loop {
        match chars.next() {
            None if quoted => return Err(malformed("a quote is not closed")),
            None => break,
            Some('\'') if quoted => break,
            Some(c) if !quoted && c.is_whitespace() => break,
            Some('\\') => value.extend(chars.next()),
            Some(c) => value.push(c),
        }
    }
    Ok((value, chars.as_str()))
}

fn uri(text: &str) -> Result<Pairs> {
    let mut found = Vec::new();
    let mut put = |keyword: &str, value: &str| -> Result<()> {
        if !value.is_empty() {
            found.push((decode(keyword)?, decode(value)?));
        }
        Ok(())
    };
    let rest = match text.find(['@', '/']) {
        Some(at) if text[at..].starts_with('@') => {
            let (user, password) = text[..at].split_once(':').unwrap_or((&text[..at], ""));
            put("user", user)?;
            put("password", password)?;
            &text[at + 1..]
        }
        _ => text,
    };
    let (place, query) = rest.split_once('?').unwrap_or((rest, ""));
    if place.contains('@') {
        // libpq would take the password's tail for a host or a database, and print it when that fails.
        return Err(malformed("write `@` as %40 and `/` as %2F in a user, a password or a database"));
    }
    let (authority, database) = place.split_once('/').unwrap_or((place, ""));
    let (hosts, ports): (Vec<_>, Vec<_>) = authority.split(',').map(host_and_port).collect::<Result<_>>()?;
    put("host", &hosts.join(","))?;
    put("port", &ports.join(","))?;
    put("dbname", database)?;
    for parameter in query.split('&').filter(|parameter| !parameter.is_empty()) {
        match parameter.split_once('=').ok_or_else(|| malformed("a parameter of the URI has no `=`"))? {
            ("ssl", "true") => put("sslmode", "require")?,
            (keyword, value) => put(keyword, value)?,
        }
    }
    Ok(found)
}

fn host_and_port(text: &str) -> Result<(&str, &str)> {
    match text.strip_prefix('[') {
        Some(rest) => {
            let (host, port) = rest.split_once(']').ok_or_else(|| malformed("an IPv6 address has no `]`"))?;
            Ok((host, port.strip_prefix(':').unwrap_or(port)))
        }
        None => Ok(text.split_once(':').unwrap_or((text, ""))),
    }
}

fn decode(text: &str) -> Result<String> {
    let hex = |digits: &str| digits.len() == 2 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
    if text.split('%').skip(1).any(|rest| !rest.get(..2).is_some_and(hex) || rest.starts_with("00")) {
        return Err(malformed("`%` must be followed by two hexadecimal digits; write `%` itself as %25"));
    }
    let decoded = percent_encoding::percent_decode_str(text).decode_utf8();
    decoded.map(String::from).map_err(|_| malformed("its %-escapes are not UTF-8"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flat(text: &str) -> String {
        parse(text).unwrap().iter().map(|(keyword, value)| format!("{keyword}={value}")).collect::<Vec<_>>().join("|")
    }

    #[test]
    fn the_uris_of_the_libpq_manual_are_read_as_it_says() {
        assert_eq!(flat("postgresql://"), "");
        assert_eq!(flat("postgresql://user:secret@localhost"), "user=user|password=secret|host=localhost");
        assert_eq!(flat("postgresql:///mydb?host=localhost&port=5433"), "dbname=mydb|host=localhost|port=5433");
        assert_eq!(flat("postgresql://host1:123,host2:456/somedb"), "host=host1,host2|port=123,456|dbname=somedb");
        assert_eq!(flat("postgresql://[2001:db8::1234]/database"), "host=2001:db8::1234|dbname=database");
        assert_eq!(flat("postgres://%2Fvar%2Flib%2Fpostgresql/dbname"), "host=/var/lib/postgresql|dbname=dbname");
        assert_eq!(flat("postgres://h?ssl=true"), "host=h|sslmode=require");
    }

    #[test]
    fn pairs_take_spaces_quotes_and_backslashes() {
        assert_eq!(flat(r"host = h  password='a \'b\' \\' user=x\ y"), r"host=h|password=a 'b' \|user=x y");
        assert_eq!(flat("shop"), "dbname=shop");
    }

    #[test]
    fn a_malformed_string_is_refused_without_quoting_the_password() {
        for text in [
            "password=open sesame",
            "password='sesame",
            "postgres://u:open@sesame@h/d",
            "postgres://u:open/sesame@h/d",
            "postgres://u:sesame%@h/d",
            "mysql://u:sesame@h/d",
            "u:sesame@h/d",
            "host=h;Password=sesame",
            "postgres://h/d password=sesame",
            "postgres://h?password=open@sesame",
        ] {
            let message = parse(text).unwrap_err().to_string();
            assert!(!message.contains("sesame"), "{text}: {message}");
        }
    }
}
