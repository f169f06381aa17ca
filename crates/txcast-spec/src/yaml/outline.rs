//! One pass over the YAML events, to learn where everything stands and to refuse what cannot be read safely.

use std::ops::Range;

use rustc_hash::FxHashMap;
use saphyr_parser::{Event, Parser, ScalarStyle, ScanError};

use crate::Problem;

/// A spec needs about ten levels.
const MAX_DEPTH: usize = 32;
/// Values after aliases are expanded. A table with its transactions takes about a hundred.
const MAX_VALUES: usize = 2_000_000;
/// Values that aliases may add to those that are written out.
const MAX_REPEATED: usize = 500_000;
/// A long text counts as one more value for each of this many bytes.
const BYTES_PER_VALUE: usize = 64;

/// A fault, with the characters to point at.
type Fault = (Problem, Range<usize>);

/// Where a value and its parts stand in the text, in characters.
#[derive(Debug, Default)]
pub(crate) struct Outline {
    key: Option<Range<usize>>,
    value: Range<usize>,
    parts: FxHashMap<String, Outline>,
}

impl Outline {
    pub(super) fn scan(text: &str) -> Result<Self, Fault> {
        let mut scan = Scan::default();
        for event in Parser::new_from_str(text) {
            let (event, span) = event.map_err(|error| syntax_fault(&error, text))?;
            let chars = span.start.index()..span.end.index();
            scan.take(event, chars.clone()).map_err(|problem| (problem, chars))?;
        }
        Ok(scan.root.unwrap_or_default())
    }

    /// Shows the problem's line, or that of the nearest thing around it that the text has.
    pub(crate) fn locate(&self, problem: Problem, origin: &str, text: &str) -> Problem {
        let mut place = self;
        let found = problem.path().keys().iter().all(|key| place.parts.get(key).map(|part| place = part).is_some());
        let at_value = found && !problem.is_at_key() && place.parts.is_empty() && !place.value.is_empty();
        let chars = place.key.as_ref().filter(|_| !at_value).unwrap_or(&place.value);
        problem.shown_in(origin, text, chars.clone())
    }
}

/// A map or list that has begun and not ended.
struct Open {
    outline: Outline,
    is_map: bool,
    anchor: usize,
    values_before: usize,
    /// The key whose value comes next.
    key: Option<(String, Range<usize>)>,
    /// The last value, if it was text without quotes, and where it ended.
    last_plain: Option<(String, usize)>,
}

#[derive(Default)]
struct Scan {
    open: Vec<Open>,
    root: Option<Outline>,
    values: usize,
    repeated: usize,
    /// The values under each anchor.
    anchors: FxHashMap<usize, usize>,
}

impl Scan {
    fn take(&mut self, event: Event<'_>, chars: Range<usize>) -> Result<(), Problem> {
        let leaf = Outline { value: chars, ..Outline::default() };
        match event {
            Event::DocumentStart(_) if self.root.is_some() => {
                Err(fault("a second YAML document starts here", "keep one to a file; `scenarios` holds variants"))
            }
            Event::Scalar(.., Some(tag)) | Event::SequenceStart(_, Some(tag)) | Event::MappingStart(_, Some(tag))
                if !tag.is_yaml_core_schema() =>
            {
                Err(fault("YAML tags are not used here", "remove the word that starts with `!`, or put it in quotes"))
            }
            Event::Scalar(text, style, anchor, _) => {
                let values = 1 + text.len() / BYTES_PER_VALUE;
                self.anchors.insert(anchor, values);
                self.count(values)?;
                self.place(leaf, Some((&text, style == ScalarStyle::Plain)))
            }
            Event::Alias(anchor) => {
                let unfinished = || fault("this alias stands inside its own anchor", "a spec cannot contain itself");
                let values = *self.anchors.get(&anchor).ok_or_else(unfinished)?;
                self.repeated += values;
                self.count(values)?;
                self.place(leaf, None)
            }
            Event::SequenceStart(anchor, _) => self.begin(leaf, false, anchor),
            Event::MappingStart(anchor, _) => self.begin(leaf, true, anchor),
            Event::SequenceEnd | Event::MappingEnd => self.open.pop().map_or(Ok(()), |ended| {
                self.anchors.insert(ended.anchor, self.values - ended.values_before);
                self.place(ended.outline, None)
            }),
            _ => Ok(()),
        }
    }

    fn count(&mut self, values: usize) -> Result<(), Problem> {
        self.values += values;
        if self.repeated > MAX_REPEATED {
            Err(fault(format!("aliases repeat more than {MAX_REPEATED} values"), "nest fewer aliases in each other"))
        } else if self.values > MAX_VALUES {
            Err(fault(
                format!("the file holds more than {MAX_VALUES} values"),
                "leave out the tables that are hardly used",
            ))
        } else {
            Ok(())
        }
    }

    fn begin(&mut self, outline: Outline, is_map: bool, anchor: usize) -> Result<(), Problem> {
        if self.open.len() == MAX_DEPTH {
            return Err(too_deep());
        }
        self.open.push(Open { outline, is_map, anchor, values_before: self.values, key: None, last_plain: None });
        self.count(1)
    }

    /// Puts a finished node into the map or list around it. A scalar comes with its text, and whether it is plain.
    fn place(&mut self, mut node: Outline, scalar: Option<(&str, bool)>) -> Result<(), Problem> {
        let Some(parent) = self.open.last_mut() else {
            self.root = Some(node);
            return Ok(());
        };
        let name = match parent.key.take() {
            Some((key, chars)) => {
                node.key = Some(chars);
                key
            }
            None if parent.is_map => {
                let (key, _) =
                    scalar.ok_or_else(|| fault("a key must be a name", "check the braces and colons here"))?;
                parent.check_key(key, node.value.start)?;
                parent.key = Some((key.to_owned(), node.value));
                return Ok(());
            }
            None => parent.outline.parts.len().to_string(),
        };
        parent.last_plain = scalar.filter(|(_, plain)| *plain).map(|(text, _)| (text.to_owned(), node.value.end));
        parent.outline.parts.insert(name, node);
        Ok(())
    }
}

impl Open {
    fn check_key(&self, key: &str, start: usize) -> Result<(), Problem> {
        // Inside braces a comma ends the value, so the rest of it turns up as a key.
        if let Some((value, end)) = self.last_plain.as_ref().filter(|_| key.starts_with(|c: char| c.is_ascii_digit())) {
            if value.contains('(') && !value.contains(')') && key.contains(')') {
                let cut = format!("the comma in `{value},{key}` cuts it in two inside braces");
                return Err(fault(cut, format!("put it in quotes: \"{value},{key}\"")));
            }
            if start == end + 1 && value.parse::<f64>().is_ok() {
                let cut = format!("the comma in `{value},{key}` is ambiguous, and cuts it in two inside braces");
                return Err(fault(cut, "write a decimal point (1.5), and group digits with `_` (1_500)"));
            }
        }
        if self.outline.parts.contains_key(key) {
            return Err(fault(format!("duplicate key `{key}`"), "remove one of the two, or rename it"));
        }
        Ok(())
    }
}

fn fault(message: impl Into<String>, hint: impl Into<String>) -> Problem {
    Problem::new("", message).hint(hint)
}

fn too_deep() -> Problem {
    fault(format!("this is nested more than {MAX_DEPTH} deep"), "check the brackets and the indents")
}

fn syntax_fault(error: &ScanError, text: &str) -> Fault {
    let at = error.marker().index();
    // The parser looks ahead, and so meets its own limit first.
    if error.info().contains("recursion limit") {
        return (too_deep(), at..at + 1);
    }
    let mut line_start = 0;
    // The parser may notice a tab only on the next line.
    for line in text.split_inclusive('\n').take(error.marker().line() + 1) {
        let rest = line.trim_start_matches(' ');
        if rest.starts_with('\t') && !rest.trim().is_empty() && !rest.trim().starts_with('#') {
            let tab = line_start + line.len() - rest.len();
            return (fault("this line is indented with a tab", "YAML takes only spaces as indent"), tab..tab + 1);
        }
        line_start += line.chars().count();
    }
    let hint = "check the indents and brackets, and put text in quotes if it holds `: ` or starts with a sign";
    (fault(format!("this is not valid YAML: {}", error.info()), hint), at..at + 1)
}
