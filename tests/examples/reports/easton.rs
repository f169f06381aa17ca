//! Easton (1978), Table 1.

use anyhow::Result;
use txcast_report::format::{count, percent};
use txcast_report::{Axis, Cell, Table, Unit};

use crate::lab::{Case, Lab};
use crate::study::{Grid, Paper, Preface, Source, Study};

const PREFACE: Preface = Preface {
    title: "Easton: references that come in clusters",
    citation: "M. C. Easton, Model for Database Reference Strings Based on Behavior of Reference Clusters, IBM Journal \
               of Research and Development, 1978.",
    method: "The credit card example is specs/papers/easton.yaml. A record stays for a window of T requests after its last \
             use. M(T) is the miss ratio, and S(T) the mean number of records that are kept.",
    left_open: &[
        "How the uses of a card are spaced within a spell. It does not matter to a window of at least 2,000 requests.",
        "The reference strings of figures 1 to 3, from IMS and AAS, are not available, so those are not remade.",
    ],
};

/// T, M(T) and S(T), as printed.
const TABLE_1: [(f64, f64, f64); 3] = [(2000.0, 0.250, 1500.0), (16_000.0, 0.202, 4654.0), (32_000.0, 0.159, 7527.0)];
const WINDOWS: Grid =
    Grid { solved: &[4000.0, 8000.0, 24_000.0, 48_000.0, 64_000.0], simulated: &[2000.0, 16_000.0, 32_000.0] };

fn case() -> Case {
    Case::new("easton", 2_000_000)
}

pub(crate) fn paper(lab: &Lab) -> Result<Paper> {
    let mut study = Study::new(lab);
    let windowed = |window| case().set("internal.files.accounts.window", window);
    let misses = study.curve("Window of T requests", WINDOWS, "buffer.hit_ratio", windowed)?.mapped(|hits| 1.0 - hits);
    let kept = study.curve("S(T)", WINDOWS, "buffer.files.accounts.resident_blocks", windowed)?;
    let as_large =
        |window| case().set("internal.files.accounts.window", "null").buffer(kept.at(Source::Model, window).round());
    let lru =
        study.curve("LRU buffer of S(T) records", WINDOWS, "buffer.hit_ratio", as_large)?.mapped(|hits| 1.0 - hits);

    study.section("Table 1", "the credit card model");
    let mut table = Table::new([
        "T",
        "M(T) printed",
        "M(T) model",
        "M(T) simulated",
        "S(T) printed",
        "S(T) model",
        "S(T) simulated",
    ]);
    let (ratio, records) = (|value: f64| format!("{value:.3}"), |value: f64| count(value.round() as u64));
    let mut agreeing = 0;
    for (window, miss_ratio, size) in TABLE_1 {
        let ratios = [miss_ratio, misses.at(Source::Model, window), misses.at(Source::Simulation, window)];
        let sizes = [size, kept.at(Source::Model, window), kept.at(Source::Simulation, window)];
        agreeing +=
            usize::from(ratio(ratios[0]) == ratio(ratios[1])) + usize::from(records(sizes[0]) == records(sizes[1]));
        let cells = ratios
            .map(|value| Cell::with(value, ratio))
            .into_iter()
            .chain(sizes.map(|value| Cell::with(value, records)));
        table.row([Cell::count(window as u64)].into_iter().chain(cells));
    }
    study.body.table(table);
    let axes = (Axis::new("Window T (requests)", Unit::Count), Axis::new("Miss ratio", Unit::Ratio));
    study.chart("table-1", "Misses of the credit card accounts", axes, &[misses.clone(), lru.clone()], &[]);

    let printed = 2 * TABLE_1.len();
    study.fact(
        "The values of Table 1 (to every printed digit)",
        (agreeing == printed, format!("{agreeing} of {printed} agree")),
    );
    study.agreement("The model gives the misses and the sizes of such a string", &[misses.clone(), kept], 0.02);
    study.finding("A window misses about as often as an LRU buffer of its mean size (within 2%)", |source| {
        let gaps =
            lru.values(source).into_iter().zip(misses.values(source)).map(|(lru, window)| (lru / window - 1.0).abs());
        let gap = crate::study::greatest(gaps);
        (gap < 0.02, format!("they differ by at most {}", percent(gap)))
    });
    Ok(study.finish(&PREFACE))
}
