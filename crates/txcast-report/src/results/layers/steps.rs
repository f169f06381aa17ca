//! The access path of each step, in words.

use txcast_system::{LockMode, Lookup, Protocol, RowAction, Skew, Step, System, Transaction};

use crate::format::{count, counted, duration, exact, listed, number, percent};

/// One line for each step. The CPU time of all of them comes last, as one.
pub(super) fn describe(system: &System, transaction: &Transaction) -> Vec<String> {
    let mut lines = Vec::new();
    let mut computing = 0.0;
    for step in &transaction.steps {
        match step {
            Step::Cpu(time) => computing += time.0,
            Step::Pause(time) => lines.push(format!("Wait {} for the application.", exact(time.0, duration))),
            Step::Lookup(found) => lines.push(lookup(system, found)),
            Step::Reference(reference) => {
                let updates = reference.update.map(|chance| format!(", updating {}", exact(chance.0, percent)));
                let (blocks, file) = (quantity(reference.count, "block"), &system.files[reference.file].name);
                let law = reference.skew.as_ref().and_then(skew).map(|law| format!(" ({law})"));
                lines.push(format!(
                    "Reference {blocks} of {file}{}{}.",
                    law.unwrap_or_default(),
                    updates.unwrap_or_default()
                ));
            }
            Step::Insert(insert) => {
                let table = &system.tables[insert.table];
                let indexes: Vec<_> = table.indexes.iter().map(|index| &system.files[index.file].name).collect();
                let upkeep =
                    if indexes.is_empty() { String::new() } else { format!(", and into {}", listed(&indexes)) };
                lines.push(format!("Insert {} into {}{upkeep}.", quantity(insert.rows, "row"), table.name));
            }
            Step::Scan(scan) => {
                let file = &system.files[scan.file];
                let ring = scan.ring.map(|frames| format!(", through a ring of {} frames", count(frames)));
                lines.push(format!(
                    "Scan the {} of {}{}.",
                    counted(file.blocks, "block"),
                    file.name,
                    ring.unwrap_or_default()
                ));
            }
        }
    }
    if computing > 0.0 {
        let when = if lines.is_empty() { "" } else { " along the way" };
        lines.push(format!("Compute for {}{when}.", exact(computing, duration)));
    }
    lines
}

fn lookup(system: &System, lookup: &Lookup) -> String {
    let table = &system.tables[lookup.table];
    let index = |at: &usize| &system.files[table.indexes[*at].file].name;
    let verb = if lookup.action == RowAction::Read { "Read" } else { "Change" };
    let same = if lookup.same_rows_as.is_some() { "the same " } else { "" };
    let mut text = format!("{verb} {same}{} of {}", quantity(lookup.rows, "row"), table.name);
    text += &match lookup.index.as_ref().filter(|_| lookup.levels > 0) {
        Some(at) if lookup.fetch => format!(" through {}", index(at)),
        Some(at) => format!(" from {} alone", index(at)),
        None => " by address".into(),
    };
    if let Some(law) = skew(&lookup.skew).filter(|_| same.is_empty()) {
        text += &format!(" ({law})");
    }
    if lookup.times != 1.0 {
        text += &format!(", {} times", exact(lookup.times, number));
    }
    match &lookup.action {
        RowAction::Write { remove_from, add_to } if !(remove_from.is_empty() && add_to.is_empty()) => {
            let mut changed = [remove_from.as_slice(), add_to].concat();
            changed.sort_unstable();
            changed.dedup();
            text += &format!(", and keep up {}", listed(&changed.iter().map(index).collect::<Vec<_>>()));
        }
        RowAction::Read if lookup.lock == LockMode::Exclusive && system.concurrency.protocol != Protocol::None => {
            text += ", for update";
        }
        _ => {}
    }
    text + "."
}

fn quantity(amount: f64, noun: &str) -> String {
    format!("{} {noun}{}", exact(amount, number), if amount == 1.0 { "" } else { "s" })
}

/// `None` for no skew at all.
pub(super) fn skew(skew: &Skew) -> Option<String> {
    match skew {
        Skew::Uniform => None,
        Skew::Zipf { exponent } => Some(format!("Zipf {}", exact(*exponent, number))),
        Skew::Partitions(slices) => {
            let hottest = slices.first()?;
            Some(format!(
                "{} of accesses to the hottest {}",
                exact(hottest.access, percent),
                exact(hottest.size, percent)
            ))
        }
        Skew::BradfordZipf(_) => Some("Bradford-Zipf".into()),
    }
}
