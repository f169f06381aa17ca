//! Which column means what.

use super::fields::Delimiter;
use super::names::{display, is_number, kind_of_ids};
use super::operation;
use super::sample::Sample;
use crate::error::{Result, counted, quote, unusable};
use crate::input::{IdKind, Layout, ReadOptions};

const SECTOR_BYTES: u64 = 512;

/// The most columns that a message lists.
const LISTED: usize = 12;

/// Columns are counted from 0.
#[derive(Debug)]
pub(super) struct Columns {
    pub(super) address: Address,
    pub(super) files: Vec<usize>,
    pub(super) operation: Option<OperationColumn>,
}

/// How a row says which blocks it references.
#[derive(Clone, Copy, Debug)]
pub(super) enum Address {
    Id { column: usize, kind: IdKind },
    Run { first: usize, count: usize },
    Bytes { offset: usize, unit: u64, length: Option<usize>, block_bytes: u64 },
}

#[derive(Clone, Copy, Debug)]
pub(super) struct OperationColumn {
    pub(super) column: usize,
    /// Whether the user or the layout named it. If not, a strange value is no reason to stop.
    pub(super) stated: bool,
}

/// The first column that the options give by name.
pub(super) fn first_name(options: &ReadOptions) -> Option<&str> {
    let ReadOptions { columns, offset_column, length_column, file_columns, op_column, .. } = options;
    let all = columns.iter().chain(offset_column).chain(length_column).chain(file_columns).chain(op_column);
    all.map(String::as_str).find(|name| name.trim().parse::<usize>().is_err())
}

impl Columns {
    pub(super) fn choose(layout: Layout, sample: &Sample, options: &ReadOptions) -> Result<Self> {
        if options.block_bytes == Some(0) || options.offset_unit == Some(0) {
            return unusable("--block-size and --offset-unit must be at least 1 byte");
        }
        Ok(match layout {
            Layout::Arc => Self { address: Address::Run { first: 0, count: 1 }, files: Vec::new(), operation: None },
            Layout::Spc => {
                let unit = options.offset_unit.unwrap_or(SECTOR_BYTES);
                let block_bytes = options.block_bytes.unwrap_or(unit);
                let address = Address::Bytes { offset: 1, unit, length: Some(2), block_bytes };
                Self { address, files: vec![0], operation: Some(OperationColumn { column: 3, stated: true }) }
            }
            _ => Self::of_table(sample, options)?,
        })
    }

    fn of_table(sample: &Sample, options: &ReadOptions) -> Result<Self> {
        let find_all = |names: &[String]| names.iter().map(|name| find(sample, name)).collect::<Result<Vec<_>>>();
        let find_one = |name: &Option<String>| name.as_ref().map(|name| find(sample, name)).transpose();
        let (mut key, mut files) = (find_all(&options.columns)?, find_all(&options.file_columns)?);
        let (offset, length) = (find_one(&options.offset_column)?, find_one(&options.length_column)?);
        let address = if offset.or(length).is_some() || options.offset_unit.is_some() {
            let Some(offset) = offset.or_else(|| key.pop()) else {
                return unusable("say which column holds the offsets, with --offset-column");
            };
            let Some(block_bytes) = options.block_bytes else {
                return unusable("offsets and lengths are split into blocks, so give --block-size, such as 8kB");
            };
            Address::Bytes { offset, unit: options.offset_unit.unwrap_or(1), length, block_bytes }
        } else {
            let column = take_block_column(sample, &mut key, &files)?;
            Address::Id { column, kind: options.ids.unwrap_or_else(|| kind_of_ids(sample.column(column))) }
        };
        files.extend(key);
        let stated = find_one(&options.op_column)?.map(|column| OperationColumn { column, stated: true });
        Ok(Self { address, files, operation: stated.or_else(|| find_operations(sample)) })
    }

    /// The fewest fields that a row can have.
    pub(super) fn needed(&self) -> usize {
        let address = match self.address {
            Address::Id { column, .. } => column,
            Address::Run { first, count } => first.max(count),
            Address::Bytes { offset, length, .. } => offset.max(length.unwrap_or(0)),
        };
        1 + self.files.iter().copied().chain(self.operation.map(|found| found.column)).fold(address, usize::max)
    }

    pub(super) fn describe(&self, sample: &Sample) -> Vec<String> {
        let name = |column: usize| name_of(sample, column);
        let mut details = vec![match self.address {
            Address::Id { column, kind } => {
                let kind = match kind {
                    IdKind::Number => "numbers",
                    IdKind::Hex => "hexadecimal numbers",
                    IdKind::Text => "text",
                };
                match sample.delimiter {
                    Delimiter::None => format!("one id on each line, as {kind}"),
                    _ => format!("ids from {}, as {kind}", name(column)),
                }
            }
            Address::Run { .. } => "each line a first block and a count of consecutive blocks".to_owned(),
            Address::Bytes { offset, unit, length, block_bytes } => {
                let lengths = length.map(|length| format!(" and lengths from {}", name(length))).unwrap_or_default();
                let (unit, block) = (counted(unit, "byte"), counted(block_bytes, "byte"));
                format!("offsets from {} in units of {unit}{lengths}, split into blocks of {block}", name(offset))
            }
        }];
        if !self.files.is_empty() {
            let names: Vec<_> = self.files.iter().map(|&column| name(column)).collect();
            details.push(format!("files from {}", names.join(" and ")));
        }
        details.extend(self.operation.map(|found| format!("reads and writes from {}", name(found.column))));
        details
    }
}

/// The last of the key's columns that holds numbers, or else its last; with no key, the only column there is.
fn take_block_column(sample: &Sample, key: &mut Vec<usize>, files: &[usize]) -> Result<usize> {
    if !key.is_empty() {
        let numbers = key.iter().rposition(|&column| kind_of_ids(sample.column(column)) != IdKind::Text);
        return Ok(key.remove(numbers.unwrap_or(key.len() - 1)));
    }
    let mut candidates = sample.filled_columns();
    candidates.retain(|column| !files.contains(column));
    if let [] | [_] = candidates[..] {
        return Ok(candidates.pop().unwrap_or(0));
    }
    let all_numbers = sample.rows.first().is_some_and(|row| row.cells.iter().all(|cell| is_number(cell)));
    let other = match (sample.delimiter, sample.width) {
        (Delimiter::Blanks, 4) if all_numbers => "--layout arc if a line is a first block and a count",
        (Delimiter::Byte(b','), 5) if sample.header.is_none() => "--layout spc if it is an SPC trace",
        _ => "--layout ids if a whole line is one id",
    };
    unusable(format!(
        "it has {} columns between {}: {}. Say which holds the block with --column NAME or --column NUMBER \
         (several, as in relation,block, make one key), or give {other}",
        sample.width,
        sample.delimiter.name(),
        list(sample),
    ))
}

fn find_operations(sample: &Sample) -> Option<OperationColumn> {
    let header = sample.header.as_ref()?;
    let mut columns = operation::COLUMN_NAMES.iter().filter_map(|name| header.column_named(name));
    let known = |column| sample.column(column).filter(|cell| operation::parse(cell).is_some()).count();
    let column = columns.find(|&column| known(column) * 10 > sample.rows.len() * 9)?;
    Some(OperationColumn { column, stated: false })
}

fn find(sample: &Sample, name: &str) -> Result<usize> {
    let named = sample.header.as_ref().and_then(|header| header.column_named(name));
    let shown = quote(name.as_bytes());
    match (named, name.trim().parse::<usize>(), &sample.header) {
        (Some(column), _, Some(header))
            if header.cells.iter().filter(|&cell| cell == header.cell(column)).count() > 1 =>
        {
            unusable(format!("several columns are named {shown}; give the one that you mean by its number"))
        }
        (Some(column), ..) => Ok(column),
        (None, Ok(number), _) if (1..=sample.width).contains(&number) => Ok(number - 1),
        (None, Ok(_), _) => unusable(format!("there is no column {name}; columns count from 1: {}", list(sample))),
        (None, _, Some(header)) => {
            let hint = if header.text.is_ascii() { "" } else { ". If the names look wrong, give --encoding" };
            unusable(format!("--column: no column is named {shown}; line {} has {}{hint}", header.line, list(sample)))
        }
        (None, _, None) => {
            unusable(format!("no header has a column {shown}; give --column by its number: {}", list(sample)))
        }
    }
}

fn name_of(sample: &Sample, column: usize) -> String {
    match sample.header.as_ref().map(|header| header.cell(column)) {
        Some(name @ [_, ..]) => format!("column {}", quote(display(name).as_bytes())),
        _ => format!("column {}", column + 1),
    }
}

/// The columns by number, each with its name or its first value.
fn list(sample: &Sample) -> String {
    let Some(row) = sample.header.as_ref().or(sample.rows.first()) else { return "none".to_owned() };
    let entry = |(index, cell): (usize, &Vec<u8>)| format!("{} {}", index + 1, quote(display(cell).as_bytes()));
    let entries: Vec<_> = row.cells.iter().enumerate().take(LISTED).map(entry).collect();
    entries.join(", ") + if row.cells.len() > LISTED { ", ..." } else { "" }
}
