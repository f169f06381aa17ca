//! The trace that a command reads, and its progress.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::PathBuf;

use anyhow::{Context, bail};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use txcast_trace::{IdKind, Layout, Operation, ReadOptions, Trace};

use super::sizes::parse_bytes;

#[derive(clap::Args)]
pub(super) struct TraceArgs {
    /// The trace, plain or compressed with gzip, zstd or xz; `-` is standard input
    pub(super) file: PathBuf,

    #[command(flatten)]
    reading: ReadingArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading the trace")]
struct ReadingArgs {
    /// ids, csv, arc, spc, oracle-general, or raw integers: u16le, u16be, u32le, u32be, u64le, u64be
    #[arg(long)]
    layout: Option<Layout>,
    /// The column of block ids, by name or by number from 1. Several, as in relation,block, make one key
    #[arg(long, alias = "columns", value_name = "NAME", value_delimiter = ',')]
    column: Vec<String>,
    /// The column that names each block's file
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    file_column: Vec<String>,
    /// The column that tells reads from writes
    #[arg(long, value_name = "NAME")]
    op_column: Option<String>,
    /// The column of byte offsets, in place of --column. Needs --block-size
    #[arg(long, value_name = "NAME")]
    offset_column: Option<String>,
    /// The column of lengths in bytes. A request references every block that it touches
    #[arg(long, value_name = "NAME")]
    length_column: Option<String>,
    /// The bytes in one unit of an offset, such as 512 for sectors
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    offset_unit: Option<u64>,
    /// The size of a block, such as 8kB. It splits offsets into blocks, and lets --sizes be in bytes
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    block_size: Option<u64>,
    /// What separates columns: one character, `tab` or `space`
    #[arg(long, value_parser = parse_delimiter)]
    delimiter: Option<u8>,
    /// The first row names the columns
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row is a reference like any other
    #[arg(long)]
    no_header: bool,
    /// How ids are written: number, hex or text
    #[arg(long, value_name = "KIND")]
    ids: Option<IdKind>,
    /// The encoding of a text that is neither UTF-8 nor UTF-16, such as windows-1251
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Keep only `reads`, or only `writes`
    #[arg(long, value_name = "KIND")]
    only: Option<Operation>,
    /// Keep only the references to this file
    #[arg(long, value_name = "NAME")]
    only_file: Option<String>,
    /// Count bad lines and warn of them, rather than stop at the first
    #[arg(long)]
    skip_bad_lines: bool,
}

fn parse_delimiter(text: &str) -> Result<u8, String> {
    match text.to_ascii_lowercase().as_bytes() {
        b"tab" | b"\\t" | b"\t" => Ok(b'\t'),
        b"space" | b" " => Ok(b' '),
        &[byte] if byte.is_ascii_punctuation() && byte != b'"' => Ok(byte),
        _ => Err("give one punctuation mark, `tab` or `space`".to_owned()),
    }
}

impl ReadingArgs {
    fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.layout = self.layout;
        options.columns.clone_from(&self.column);
        options.file_columns.clone_from(&self.file_column);
        options.op_column.clone_from(&self.op_column);
        options.offset_column.clone_from(&self.offset_column);
        options.length_column.clone_from(&self.length_column);
        options.offset_unit = self.offset_unit;
        options.block_bytes = self.block_size;
        options.delimiter = self.delimiter;
        options.header = (self.header || self.no_header).then_some(self.header);
        options.ids = self.ids;
        options.encoding.clone_from(&self.encoding);
        options.only = self.only;
        options.only_file.clone_from(&self.only_file);
        options.skip_bad_lines = self.skip_bad_lines;
        options
    }
}

impl TraceArgs {
    pub(super) fn block_bytes(&self) -> Option<u64> {
        self.reading.block_size
    }

    /// Opens the trace and runs an analysis, which calls its second argument after each further pass.
    /// A terminal shows the progress meanwhile.
    pub(super) fn analyse<T>(
        &self,
        analysis: impl FnOnce(Trace, &(dyn Fn() + Sync)) -> Result<T, txcast_trace::Error>,
    ) -> anyhow::Result<T> {
        let is_stdin = self.file.as_os_str() == "-";
        let name = if is_stdin { "standard input".into() } else { self.file.to_string_lossy() };
        let shown = txcast_report::printable(&name);
        let (source, length): (Box<dyn Read + Send>, _) = if is_stdin {
            if io::stdin().is_terminal() {
                bail!("`-` stands for standard input, which is the terminal; pipe a trace in, or name its file");
            }
            (Box::new(io::stdin()), None)
        } else {
            let file = File::open(&self.file).with_context(|| format!("cannot read {shown}"))?;
            let length = file.metadata().ok().filter(|about| about.is_file()).map(|about| about.len());
            (Box::new(file), length)
        };
        let progress = Progress::new(length);
        let result = Trace::new(&name, progress.bar.wrap_read(source), &self.reading.options())
            .and_then(|trace| analysis(trace, &|| progress.pass()));
        progress.bar.finish_and_clear();
        result.context(shown)
    }
}

/// Bytes read, and then the passes that follow.
struct Progress {
    bar: ProgressBar,
    passes: std::sync::Once,
}

impl Progress {
    fn new(length: Option<u64>) -> Self {
        let bar = match length {
            Some(length) => {
                ProgressBar::new(length).with_style(style("reading {wide_bar} {bytes}/{total_bytes}, {eta} left"))
            }
            None => ProgressBar::no_length().with_style(style("reading {bytes}, {bytes_per_sec}")),
        };
        Self { bar: bar.with_finish(ProgressFinish::AndClear), passes: std::sync::Once::new() }
    }

    fn pass(&self) {
        self.passes.call_once(|| {
            self.bar.set_style(style("replaying: {pos} passes in {elapsed}"));
            self.bar.set_position(0);
        });
        self.bar.inc(1);
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar())
}
