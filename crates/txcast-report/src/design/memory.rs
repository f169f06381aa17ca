//! Reads and hits against the size of the buffer.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use rayon::prelude::*;
use txcast_system::System;
use txcast_system::figures::Prediction;

use super::probe::{Curve, Probe, Settings, geometric};
use crate::chart::Role;
use crate::format::{duration, number, percent, size};
use crate::results::headline::mean;
use crate::{Axis, Cell, Chart, Document, Series, Table, Unit};

/// More lines than this, and the total, cannot be told apart.
const MOST_LINES: usize = 5;
/// A file is saturated when it has this share of the best hit ratio that it can have.
const SATURATED: f64 = 0.95;

/// What one line is of: everything, a file, or a partition of one.
struct Part<'a> {
    name: &'a str,
    path: Vec<&'a str>,
    file: Option<&'a str>,
    partition: Option<&'a str>,
}

pub(super) fn section(document: &mut Document, probe: &Probe, system: &System, now: &Prediction) {
    let in_default_pool = || system.files.iter().filter(|file| file.pool == 0);
    let is_used = |name: &str| now.buffer.files.get(name).is_some_and(|file| file.references_per_transaction > 0.0);
    let pinned: f64 = in_default_pool().filter(|file| file.pinned).map(|file| file.blocks as f64).sum();
    let used: Vec<_> = in_default_pool().filter(|file| !file.pinned && is_used(&file.name)).collect();
    let Some(pool) = system.pools.first().filter(|_| !used.is_empty()) else { return };
    let (frames, data) = (pool.frames as f64, used.iter().map(|file| file.blocks as f64).sum::<f64>());

    let (least, most) = ((frames.min(data) / 16.0).max(frames.min(4.0)), 1.5 * frames.max(data));
    let block = system.block_bytes as f64;
    let bytes = |frames: Vec<f64>| frames.into_iter().map(|frames| (frames + pinned) * block).collect::<Vec<_>>();
    let solved = bytes([geometric(least, 1.5 * data, 40), vec![frames, data, most]].concat());
    let simulated = bytes(
        [0.25, 0.5, 1.0, 2.0, 4.0]
            .map(|factor| (frames * factor).round())
            .into_iter()
            .filter(|frames| (least..most).contains(frames))
            .collect(),
    );
    let settings = |bytes: f64| vec![("internal.buffer.size", format!("{} blocks", (bytes / block).round()))];
    let curve = probe.curve("buffer size", &solved, &simulated, settings);

    let names: BTreeSet<_> = used.iter().map(|file| file.name.as_str()).collect();
    let parts = parts(now, curve.solved.first().map_or(now, |(_, figures)| figures), &names);
    let points: Vec<_> = parts.par_iter().map(|part| saturation(probe, &curve, part, settings)).collect();
    let present = (frames + pinned) * block;
    document.heading("More memory").paragraph(summary(
        &curve,
        now,
        present,
        (data + pinned) * block,
        system.pools.len(),
    ));
    document.chart(chart(&curve, &parts, &points, (present, now), Figure::Reads));
    document.chart(chart(&curve, &parts, &points, (present, now), Figure::Hits));
    let mut table = Table::new(["File", "Hit ratio now", "Best hit ratio", "Saturates at"]);
    for (part, point) in parts.iter().zip(&points) {
        let best = curve.solved.last().and_then(|(_, figures)| part.figure(figures, Figure::Hits));
        let place = point.as_ref().map_or_else(
            || Cell::value(f64::NAN, format!("under {}", size((least + pinned) * block))),
            |(bytes, _)| Cell::size(*bytes),
        );
        table.row([part.name.into(), Cell::percent(part.figure(now, Figure::Hits)), Cell::percent(best), place]);
    }
    let shown = if used.len() > MOST_LINES {
        format!(" These are the {MOST_LINES} files with the most reads.")
    } else {
        String::new()
    };
    document.table(table).note(format!(
        "A file saturates at the size of buffer that gives it {:.0}% of its best hit ratio, which invalidation by other \
         nodes keeps below 100%.{shown}",
        100.0 * SATURATED
    ));
}

fn summary(curve: &Curve, now: &Prediction, present: f64, data: f64, pools: usize) -> String {
    let subject = if pools > 1 { "The default pool" } else { "The buffer" };
    let state = format!("{subject} has {}, and the files that it serves take {}.", size(present), size(data));
    let Some((_, best)) = curve.solved.last().filter(|_| present < data) else { return state };
    if best.buffer.reads_per_transaction >= 0.99 * now.buffer.reads_per_transaction {
        return format!("{state} More would save no reads.");
    }
    let reads = [now, best].map(|figures| number(figures.buffer.reads_per_transaction));
    let time = match (mean(now), mean(best)) {
        (Some(from), Some(to)) => format!(", and the mean from {} to {}", duration(from), duration(to)),
        (None, Some(to)) => format!(", and hold the load with a mean of {}", duration(to)),
        (_, None) => ", and still not hold the load".into(),
    };
    format!("{state} Room for all of them would take reads from {} to {} a transaction{time}.", reads[0], reads[1])
}

/// The total, and then the files with the most reads, now and in a `starved` buffer; or the partitions of the only file.
fn parts<'a>(now: &'a Prediction, starved: &Prediction, names: &BTreeSet<&str>) -> Vec<Part<'a>> {
    let share = |figures: &Prediction, name: &str| {
        figures.buffer.files[name].reads_per_transaction / figures.buffer.reads_per_transaction.max(1e-9)
    };
    let mut files: Vec<_> = now.buffer.files.iter().filter(|(name, _)| names.contains(name.as_str())).collect();
    files.sort_by_cached_key(|(name, _)| Reverse((1e6 * (share(now, name) + share(starved, name))).round() as u64));
    let mut parts = vec![Part { name: "All files", path: vec!["buffer"], file: None, partition: None }];
    match files[..] {
        [(file, figures)] if figures.partitions.len() > 1 => {
            parts.extend(figures.partitions.keys().take(MOST_LINES).map(|name| Part {
                name,
                path: vec!["buffer", "files", file, "partitions", name],
                file: Some(file),
                partition: Some(name),
            }));
        }
        [(file, _)] if now.buffer.files.len() == 1 => parts[0].name = file,
        _ => parts.extend(files.iter().take(MOST_LINES).map(|(name, _)| Part {
            name,
            path: vec!["buffer", "files", name],
            file: Some(name),
            partition: None,
        })),
    }
    parts
}

#[derive(Clone, Copy, PartialEq)]
enum Figure {
    Reads,
    Hits,
}

impl Part<'_> {
    fn figure(&self, prediction: &Prediction, figure: Figure) -> Option<f64> {
        let buffer = &prediction.buffer;
        let (reads, hits) = match (self.file.map(|name| buffer.files.get(name)), self.partition) {
            (None, _) => (buffer.reads_per_transaction, buffer.hit_ratio),
            (Some(file), None) => (file?.reads_per_transaction, file?.hit_ratio),
            (Some(file), Some(name)) => {
                file?.partitions.get(name).map(|part| (part.reads_per_transaction, part.hit_ratio))?
            }
        };
        if figure == Figure::Reads { Some(reads) } else { hits }
    }
}

/// The least size at which a part is saturated, with the figures there. `None` if it is so all along the curve.
fn saturation(
    probe: &Probe,
    curve: &Curve,
    part: &Part,
    settings: impl Fn(f64) -> Settings,
) -> Option<(f64, Prediction)> {
    let enough = SATURATED * part.figure(&curve.solved.last()?.1, Figure::Hits)?;
    let is_saturated = |figures: &Prediction| part.figure(figures, Figure::Hits).is_some_and(|ratio| ratio >= enough);
    let first = curve.solved.iter().position(|(_, figures)| is_saturated(figures))?;
    let (mut low, mut high) = (curve.solved[first.checked_sub(1)?].0, curve.solved[first].clone());
    while high.0 > 1.003 * low {
        let middle = (low * high.0).sqrt();
        match probe.solve(settings(middle)) {
            Ok(figures) if is_saturated(&figures) => high = (middle, figures),
            _ => low = middle,
        }
    }
    Some(high)
}

fn chart(
    curve: &Curve,
    parts: &[Part],
    points: &[Option<(f64, Prediction)>],
    now: (f64, &Prediction),
    figure: Figure,
) -> Chart {
    let (title, file, key, y, format): (_, _, _, _, fn(f64) -> String) = match figure {
        Figure::Reads => {
            ("Reads", "reads", "reads_per_transaction", Axis::new("Reads for each transaction", Unit::Number), number)
        }
        Figure::Hits => ("Hit ratio", "hits", "hit_ratio", Axis::new("Hit ratio of first runs", Unit::Ratio), percent),
    };
    let x = Axis::new("Buffer of each node", Unit::Bytes).logarithmic();
    let line = |part: &Part| {
        curve.series(part.name, &[&part.path[..], &[key]].concat(), |figures| part.figure(figures, figure))
    };
    let rings = parts
        .iter()
        .zip(points)
        .filter_map(|(part, point)| point.as_ref().map(|(bytes, figures)| (*bytes, part.figure(figures, figure))));
    let value = parts[0].figure(now.1, figure);
    let label = format!("Now: {} with {}", value.map(format).unwrap_or_default(), size(now.0));
    let chart = Chart::new(format!("{title} against buffer size"), x, y).file(file);
    // Dashes keep six lines apart in grey, too.
    let styled = |(at, line): (usize, Series)| if at > MOST_LINES / 2 { line.dashed() } else { line };
    let chart = parts.iter().map(line).enumerate().map(styled).fold(chart, Chart::with);
    chart
        .with(Series::line("Saturation point", rings).role(Role::Landmark))
        .with(Series::line(label, [(now.0, value)]).role(Role::Present))
}
