//! The words with which traces tell reads from writes.

use crate::input::Operation;

/// Names under which a header's column of operations is found without being asked for.
pub(super) const COLUMN_NAMES: [&str; 9] =
    ["op", "operation", "opcode", "type", "rw", "rwbs", "iotype", "io_type", "op_type"];

/// A word, a letter, a SCSI opcode in hexadecimal, or the flags of blktrace.
pub(super) fn parse(cell: &[u8]) -> Option<Operation> {
    let mut word = [0; 8];
    let word = word.get_mut(..cell.len())?;
    word.copy_from_slice(cell);
    word.make_ascii_lowercase();
    match word.strip_prefix(b"0x").unwrap_or(word) {
        b"r" | b"rd" | b"read" | b"get" | b"gets" | b"select" | b"fetch" | b"load" => Some(Operation::Read),
        b"w" | b"wr" | b"write" | b"set" | b"put" | b"store" | b"add" | b"replace" | b"append" | b"cas" => {
            Some(Operation::Write)
        }
        b"u" | b"update" | b"insert" | b"delete" | b"dirty" | b"extend" | b"rw" => Some(Operation::Write),
        b"08" | b"28" | b"88" | b"a8" => Some(Operation::Read),
        b"0a" | b"2a" | b"8a" | b"aa" => Some(Operation::Write),
        [b'r', flags @ ..] if are_blktrace_flags(flags) => Some(Operation::Read),
        [b'w', flags @ ..] | [b'f', b'w', flags @ ..] if are_blktrace_flags(flags) => Some(Operation::Write),
        _ => None,
    }
}

/// As [`parse`], for a column that the user chose: there 0 is a read and 1 a write.
pub(super) fn parse_stated(cell: &[u8]) -> Option<Operation> {
    match cell {
        b"0" | b"f" | b"false" | b"False" | b"FALSE" => Some(Operation::Read),
        b"1" | b"t" | b"true" | b"True" | b"TRUE" => Some(Operation::Write),
        _ => parse(cell),
    }
}

fn are_blktrace_flags(flags: &[u8]) -> bool {
    flags.iter().all(|flag| b"fasm".contains(flag))
}
