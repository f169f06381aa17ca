//! One document in every format, with ordinary content and with names that are out to break it.

use txcast_report::{Axis, Cell, Chart, Column, Document, Series, Style, Table, Tone, Unit};
use unicode_width::UnicodeWidthStr;

const HOSTILE: [&str; 8] = [
    "<script>alert(1)</script>",
    "=HYPERLINK(\"x\",\"y\")",
    "a | b\nc",
    "\u{1b}[2Jcleared",
    "注文明細",
    "[link](target) ![i](j) *bold* `code` &amp;",
    "@SUM(A1)",
    "evil\u{202e}txt",
];

fn curve() -> Chart {
    let queue =
        |service: f64| (1..10).map(move |tenths| (f64::from(tenths), service / (1.0 - f64::from(tenths) / 10.0)));
    Chart::new("Response time against load", Axis::new("Load", Unit::PerSecond), Axis::new("Mean", Unit::Seconds))
        .with(Series::line("slow", queue(0.1)))
        .with(Series::line("fast", queue(0.04)))
}

fn sample() -> Document {
    let mut table = Table::new([Column::new("File"), ("Size", "size_bytes").into(), "Reads/s".into(), "".into()]);
    table.row([Cell::text("accounts"), Cell::size(1.5e9), Cell::number(1234.5), Cell::bar(0.9)]);
    table.row([Cell::text("accounts_pkey"), Cell::size(8192.0), Cell::number(None), Cell::bar(0.1)]);
    let mut document = Document::titled("Bank");
    document.verdict(Tone::Good, "The load is held.").facts([("Bottleneck", "the CPU"), ("Headroom", "40%")]);
    document.heading("Files").table(table).note("Reads are of data blocks.");
    document.heading("Next").numbered(["More memory.", "More cores."]).code("txcast plan bank.yaml").chart(curve());
    document
}

fn hostile() -> Document {
    let mut table = Table::new(["Name", "Value"]);
    let mut chart = Chart::new(HOSTILE[0], Axis::new(HOSTILE[0], Unit::Number), Axis::new(HOSTILE[0], Unit::Number));
    for name in HOSTILE {
        table.row([Cell::text(name), Cell::number(-1.0)]);
        chart = chart.with(Series::line(name, [(0.0, 1.0), (1.0, 2.0)]));
    }
    let mut document = Document::titled(HOSTILE[0]);
    document.heading(HOSTILE[0]).table(table).list(HOSTILE).facts(HOSTILE.map(|name| (name, name))).chart(chart);
    document
}

fn only(table: Table) -> Document {
    let mut document = Document::new();
    document.table(table);
    document
}

#[test]
fn text_markdown_and_html_show_the_same_content() {
    insta::assert_snapshot!("text", sample().text(Style::new(false, 80)));
    insta::assert_snapshot!("markdown", sample().illustrated("bank-").markdown);
    insta::assert_snapshot!("html", sample().html());
}

#[test]
fn csv_has_one_header_row_and_numbers_in_full() {
    assert_eq!(sample().csv(), "file,size_bytes,reads_per_s\naccounts,1500000000,1234.5\naccounts_pkey,8192,\n");
}

#[test]
fn colour_adds_nothing_but_escape_sequences() {
    let coloured = sample().text(Style::new(true, 80));
    let mut pieces = coloured.split('\u{1b}');
    let bare: String = pieces.next().into_iter().chain(pieces.map(|piece| piece.split_once('m').unwrap().1)).collect();
    let trimmed: String = bare.lines().flat_map(|line| [line.trim_end(), "\n"]).collect();
    assert!(coloured.contains("\u{1b}[1;32mThe load is held."));
    assert_eq!(trimmed, sample().text(Style::new(false, 80)));
}

#[test]
fn no_name_reaches_a_terminal_as_a_control_character_or_moves_a_column() {
    let text = hostile().text(Style::plain());
    assert!(!text.contains(|c: char| c.is_control() && c != '\n' || c == '\u{202e}'));
    let rows: Vec<_> = text.lines().filter(|line| line.ends_with("-1.00")).map(|line| line.width()).collect();
    assert_eq!(rows, [rows[0]; HOSTILE.len()]);
}

#[test]
fn no_name_becomes_a_formula_but_negative_numbers_stay_numbers() {
    let csv = hostile().csv();
    let rows: Vec<_> = csv::Reader::from_reader(csv.as_bytes()).into_records().map(Result::unwrap).collect();
    assert_eq!(rows.len(), HOSTILE.len());
    assert!(rows.iter().all(|row| !row[0].starts_with(['=', '+', '-', '@']) && &row[1] == "-1"));
    assert_eq!(&rows[1][0], format!("'{}", HOSTILE[1]));
}

#[test]
fn no_name_becomes_markup() {
    let illustrated = hostile().illustrated("a (b) ");
    for output in [&hostile().html(), &illustrated.markdown, &illustrated.charts[0].1] {
        assert!(!output.contains("<script") && !output.contains('\u{1b}') && output.contains("alert(1)"));
    }
    assert!(illustrated.markdown.contains(r"| a \| b\\nc "));
    assert!(illustrated.markdown.contains(r"- \[link\](target) !\[i\](j) \*bold\* \`code\` &amp;amp;"));
    assert!(illustrated.markdown.contains("(a%20%28b%29%20chart-1.svg)"));
}

#[test]
fn a_name_cannot_start_a_list_or_end_a_code_block() {
    let mut document = Document::new();
    document.paragraph("1. first").paragraph("1.5 ms").paragraph("--- x").code("```\n# heading");
    assert_eq!(document.markdown(), "1\\. first\n\n1.5 ms\n\n\\--- x\n\n````text\n```\n# heading\n````\n");
}

#[test]
fn a_wide_table_fits_any_terminal_and_loses_no_character() {
    let mut table = Table::new(["Name", "First figure", "Second figure", "Third figure", "Fourth figure", ""]);
    let figures = [1.25e-3, 2.25e-3, 3.25e-3, 4.25e-3].map(Cell::duration);
    table.row([Cell::text("qz_".repeat(30))].into_iter().chain(figures).chain([Cell::bar(1.0)]));
    for width in 40..200 {
        let text = only(table.clone()).text(Style::new(false, width));
        assert!(text.lines().all(|line| line.width() <= width), "{width}\n{text}");
        assert!(text.matches('q').count().is_multiple_of(30) && text.contains('q'), "{text}");
        assert!(["1.25 ms", "2.25 ms", "3.25 ms", "4.25 ms"].iter().all(|figure| text.contains(figure)), "{text}");
    }
}

#[test]
fn any_numbers_make_a_chart() {
    let values = [0.0, -1.0, 1.0, 1.0 + 1e-9, 1.0001, 1e-300, 1e-30, 3e40, 1e300, f64::NAN, f64::INFINITY];
    for unit in [Unit::Number, Unit::Count, Unit::Seconds, Unit::Ratio, Unit::Bytes] {
        let linear = Axis::new("axis", unit);
        for axis in [linear.clone(), linear.clone().tight(), linear.logarithmic()] {
            for (a, b) in values.iter().flat_map(|&a| values.map(|b| (a, b))) {
                let mut document = Document::new();
                document.chart(Chart::new("t", axis.clone(), axis.clone()).with(Series::line("s", [(a, b), (b, a)])));
                let svg = document.illustrated("").charts.pop().unwrap_or_default().1;
                let drawn = document.text(Style::plain()) + &svg;
                assert!(!drawn.contains("NaN") && !drawn.contains("inf") && drawn.len() < 9000, "{a} {b}\n{drawn}");
            }
        }
    }
}
