//! What a user can say about how a trace is to be read.

use std::str::FromStr;

/// How to read a trace. What is left out is found from the file, where that is not ambiguous.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The layout.
    pub layout: Option<Layout>,
    /// The columns of the key, each by name or by number from 1. With several, all but the block's name its file.
    pub columns: Vec<String>,
    /// Further columns that name the file.
    pub file_columns: Vec<String>,
    /// The column that tells reads from writes.
    pub op_column: Option<String>,
    /// The column of byte offsets, in place of a key.
    pub offset_column: Option<String>,
    /// The column of lengths in bytes.
    pub length_column: Option<String>,
    /// Bytes in one unit of an offset: 512 where offsets are in sectors.
    pub offset_unit: Option<u64>,
    /// Bytes in a block.
    pub block_bytes: Option<u64>,
    /// What separates columns. A space stands for any run of spaces and tabs.
    pub delimiter: Option<u8>,
    /// Whether the first row names the columns.
    pub header: Option<bool>,
    /// How ids are written.
    pub ids: Option<IdKind>,
    /// The encoding of a text that has no byte-order mark, such as `windows-1251`.
    pub encoding: Option<String>,
    /// Keeps only the references to the file of this name.
    pub only_file: Option<String>,
    /// Keeps only reads, or only writes.
    pub only: Option<Operation>,
    /// Counts bad lines and warns of them, rather than stopping at the first.
    pub skip_bad_lines: bool,
}

/// How references are laid out in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// One id on each line.
    Ids,
    /// Columns, between commas, semicolons, tabs, bars or spaces.
    Csv,
    /// Megiddo and Modha's lines: first block, number of blocks, and two fields that are ignored.
    Arc,
    /// The Storage Performance Council's lines: unit, sector, bytes, operation, time.
    Spc,
    /// libCacheSim's records of 24 bytes.
    OracleGeneral,
    /// Unsigned integers and nothing else.
    Raw {
        /// 2, 4 or 8.
        bytes: u8,
        /// Whether the most significant byte comes first.
        big_endian: bool,
    },
}

/// How ids are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IdKind {
    /// Whole numbers: decimal, or hexadecimal after `0x`. `7`, `007` and `0x7` are one block.
    Number,
    /// Hexadecimal, with or without `0x`.
    Hex,
    /// Any text, compared byte by byte.
    Text,
}

/// What a reference does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    /// It only reads.
    Read,
    /// It changes the block.
    Write,
}

const LAYOUTS: [(&str, Layout); 12] = [
    ("ids", Layout::Ids),
    ("csv", Layout::Csv),
    ("tsv", Layout::Csv),
    ("arc", Layout::Arc),
    ("spc", Layout::Spc),
    ("oracle-general", Layout::OracleGeneral),
    ("u16le", Layout::Raw { bytes: 2, big_endian: false }),
    ("u16be", Layout::Raw { bytes: 2, big_endian: true }),
    ("u32le", Layout::Raw { bytes: 4, big_endian: false }),
    ("u32be", Layout::Raw { bytes: 4, big_endian: true }),
    ("u64le", Layout::Raw { bytes: 8, big_endian: false }),
    ("u64be", Layout::Raw { bytes: 8, big_endian: true }),
];

impl Layout {
    /// Its name for `--layout`.
    pub fn name(self) -> &'static str {
        LAYOUTS.iter().find(|(_, layout)| *layout == self).map_or("raw", |(name, _)| name)
    }

    /// The layout that a file's name declares, as in `OLTP.lis.zst` or `w01.oracleGeneral.bin`.
    pub(super) fn of_file(name: &str) -> Option<Self> {
        let base = name.rsplit(['/', '\\']).next().unwrap_or(name).to_ascii_lowercase();
        let packing = |part: &&str| ["gz", "zst", "zstd", "xz", "bin", "txt"].contains(part);
        match base.rsplit('.').take(base.matches('.').count()).find(|part| !packing(part))? {
            "lis" => Some(Self::Arc),
            "csv" | "tsv" | "ids" => None,
            other => other.parse().ok(),
        }
    }
}

/// Finds a name, whatever its letter case and hyphens.
pub(crate) fn choose<T: Copy>(name: &str, choices: &[(&str, T)]) -> Result<T, String> {
    let plain = |name: &str| name.trim().to_ascii_lowercase().replace(['-', '_', ' '], "");
    choices.iter().find(|(choice, _)| plain(choice) == plain(name)).map(|&(_, value)| value).ok_or_else(|| {
        format!("choose one of {}", choices.iter().map(|(choice, _)| *choice).collect::<Vec<_>>().join(", "))
    })
}

impl FromStr for Layout {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        choose(name, &LAYOUTS)
    }
}

impl FromStr for IdKind {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        choose(name, &[("number", Self::Number), ("hex", Self::Hex), ("text", Self::Text)])
    }
}

impl FromStr for Operation {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        choose(name, &[("reads", Self::Read), ("writes", Self::Write)])
    }
}

impl ReadOptions {
    /// The first flag that makes sense only for columns of the user's own choosing.
    pub(super) fn column_flag(&self) -> Option<&'static str> {
        [
            (!self.columns.is_empty(), "--column"),
            (!self.file_columns.is_empty(), "--file-column"),
            (self.op_column.is_some(), "--op-column"),
            (self.offset_column.is_some(), "--offset-column"),
            (self.length_column.is_some(), "--length-column"),
        ]
        .into_iter()
        .find_map(|(given, flag)| given.then_some(flag))
    }
}
