//! Where each transaction's time goes.

use txcast_system::figures::{Prediction, Status, TimeBreakdown};

use crate::chart::Bars;
use crate::format::{duration, percent};
use crate::results::{prediction as figures, words};
use crate::{Cell, Document, Table};

/// More bars than this would not fit on a page.
const MOST_BARS: usize = 12;

pub(super) fn section(document: &mut Document, prediction: &Prediction) {
    document.heading("Where the time goes");
    match prediction.time_s.filter(|time| time.total() > 0.0) {
        Some(time) => {
            document.paragraph(summary(&time)).bars(bars(prediction));
            if prediction.transactions.len() > 1 {
                document.table(figures::transactions(prediction)).table(parts(prediction, &time));
            } else {
                document.table(figures::breakdown(&time));
            }
        }
        None if prediction.status == Status::Stable => _ = document.paragraph("Nothing in the spec takes any time."),
        None => _ = document.paragraph("The load is not held, so the time goes to a queue that keeps growing."),
    }
    let contention = figures::contention(prediction);
    if !contention.is_empty() {
        document.subheading("Contention").facts(contention);
    }
}

fn summary(time: &TimeBreakdown) -> String {
    let mut parts: Vec<_> = time.parts().filter(|(_, seconds)| *seconds >= 0.1 * time.total()).collect();
    parts.sort_by(|a, b| b.1.total_cmp(&a.1));
    let share = |(key, seconds): &(&str, f64)| {
        format!("{} ({})", words::lowered(words::part(key)), percent(seconds / time.total()))
    };
    let largest: Vec<_> = parts.iter().take(3).map(share).collect();
    format!("Most of the mean of {} goes to {}.", duration(time.total()), crate::format::listed(&largest))
}

/// The whole mix, and the transactions that make up most of its time.
fn bars(prediction: &Prediction) -> Bars {
    let mut each: Vec<_> = prediction
        .transactions
        .iter()
        .filter_map(|(name, figures)| Some((name, figures.time_s?, figures.share)))
        .collect();
    let several = each.len() > 1;
    let mut title = "Parts of the mean response time".to_owned();
    if each.len() > MOST_BARS {
        each.sort_by(|a, b| (b.1.total() * b.2).total_cmp(&(a.1.total() * a.2)));
        each.truncate(MOST_BARS);
        title += &format!(", for the {MOST_BARS} transactions that add most to it");
    }
    let mut bars = Bars::new(title, "time", several);
    if let Some(time) = prediction.time_s.filter(|_| several) {
        bars.row("The whole mix", duration(time.total()), Some(time));
    }
    for (name, time, _) in each {
        bars.row(name, duration(time.total()), Some(time));
    }
    bars
}

fn parts(prediction: &Prediction, whole: &TimeBreakdown) -> Table {
    let mut table = Table::new(["Transaction"].into_iter().chain(whole.parts().map(|(key, _)| words::part(key))));
    for (name, time) in prediction.transactions.iter().filter_map(|(name, figures)| Some((name, figures.time_s?))) {
        let felt = |seconds: f64| Some(seconds).filter(|&seconds| seconds > 1e-3 * time.total());
        table.row([Cell::text(name)].into_iter().chain(time.parts().map(|(_, seconds)| Cell::duration(felt(seconds)))));
    }
    table.without_idle_columns()
}
