//! Casas and Sevcik (1989): the comparison of Figure 8 and Table 1, on generated references.

use anyhow::Result;
use txcast_report::format::percent;
use txcast_report::{Axis, Cell, Table, Unit};

use crate::lab::{Case, Lab};
use crate::study::{Curve, Grid, Paper, Preface, Source, Study, each, greatest, points};

const PREFACE: Preface = Preface {
    title: "Casas and Sevcik: miss ratios under a Bradford-Zipf law",
    citation: "I. R. Casas and K. C. Sevcik, A Buffer Management Model for Use in Predicting Overall Database System \
               Performance, ICDE 1989.",
    method: "The database is specs/papers/casas-sevcik.yaml. The paper measured System 2000. Here references are drawn \
             independently from a Bradford-Zipf law, over files of the same sizes, and replayed under RANDOM and LRU. So \
             the order of the four estimates can be compared with the paper's, but the errors are not the same errors.",
    left_open: &[
        "The reference strings, and the four points of each file's fitted law. Here the hottest block gets 10% of the \
         references to the whole database, its hottest 2% get 35%, and its hottest 40% get 92%. Each file's law is \
         under its chart.",
        "The buffer sizes that the errors are averaged over. Here they are evenly spaced up to the productive blocks.",
        "Table 2 uses fitted laws where Table 1 uses measured frequencies. On generated data the two are one table.",
        "The paper sees LRU behave erratically, and BZ fail on files with many inserts. Both come from the order of the \
         references, which generated ones do not have, so neither is tested.",
    ],
};

/// A file of the paper's Figure 8, and the law that is chosen for it.
struct File {
    name: &'static str,
    panel: char,
    blocks: f64,
    productive: f64,
    /// The share of the references to the hottest block; then blocks and their share at the end of the core, and
    /// at the end of the straight part.
    law: (f64, (f64, f64), (f64, f64)),
}

const FILES: [File; 5] = [
    File {
        name: "Whole database",
        panel: 'a',
        blocks: 335.0,
        productive: 278.0,
        law: (0.1, (6.7, 0.35), (134.0, 0.92)),
    },
    File { name: "File 2", panel: 'b', blocks: 19.0, productive: 12.0, law: (0.3, (2.0, 0.48), (8.0, 0.92)) },
    File { name: "File 4", panel: 'c', blocks: 110.0, productive: 75.0, law: (0.15, (4.0, 0.38), (40.0, 0.92)) },
    File { name: "File 5", panel: 'd', blocks: 31.0, productive: 31.0, law: (0.14, (5.0, 0.42), (20.0, 0.88)) },
    File { name: "File 6", panel: 'e', blocks: 162.0, productive: 154.0, law: (0.12, (5.0, 0.35), (75.0, 0.9)) },
];

/// Each estimate's name in the paper and in a spec, and its mean and largest error over all cases in Table 1.
const ESTIMATES: [(&str, &str, f64, f64); 4] = [
    ("T_Unif", "t-unif", 27.3, 57.4),
    ("N_Unif", "n-unif", 23.9, 53.6),
    ("BZ", "bz", 8.7, 26.1),
    ("FIX", "fix", 8.9, 19.0),
];

pub(crate) fn paper(lab: &Lab) -> Result<Paper> {
    let mut study = Study::new(lab);
    let files = FILES.iter().map(|file| figure_8(&mut study, file)).collect::<Result<Vec<_>>>()?;
    table_1(&mut study, &files);
    Ok(study.finish(&PREFACE))
}

/// Each estimate's miss ratios beside RANDOM's simulated ones, then those of txcast's default model, and then LRU's.
fn figure_8(study: &mut Study, file: &File) -> Result<Vec<Curve>> {
    let (first, core, linear) = file.law;
    let point = |(blocks, access): (f64, f64)| format!("{{size: {:.5}, access: {access}}}", blocks / file.blocks);
    let productive = (1e5 * file.productive / file.blocks).floor() / 1e5;
    let law = format!("{{first: {first}, core: {}, linear: {}, productive: {productive}}}", point(core), point(linear));
    let sizes = |steps: u8| -> Vec<f64> {
        (1..steps).map(|at| (file.productive * f64::from(at) / f64::from(steps)).round().max(1.0)).collect()
    };
    let (solved, simulated) = ([vec![1.0, 2.0], sizes(20)].concat(), sizes(10));
    let grid = Grid { solved: &solved, simulated: &simulated };
    let curve = |name: &str, policy: &str, model: &str| {
        let case = |size| {
            let stated = format!("{{blocks: {}, skew: {{bradford_zipf: {law}}}}}", file.blocks);
            let case = Case::new("casas-sevcik", 300_000).set("internal.files.database", stated);
            case.set("internal.buffer.policy", policy).buffer(size).model(model)
        };
        Ok(study.curve(name, grid, "buffer.hit_ratio", case)?.mapped(|hits| 1.0 - hits))
    };
    let mut curves = each(&ESTIMATES, |(name, model, ..)| curve(name, "random", model))?;
    curves.extend([curve("RANDOM", "random", "characteristic-time")?, curve("LRU", "lru", "characteristic-time")?]);

    study.section(&format!("Figure 8{}", file.panel), &file.name.to_lowercase());
    let (estimates, replayed) = curves.split_at(ESTIMATES.len());
    let measured = replayed.iter().map(|curve| Curve { model: Vec::new(), ..curve.clone() });
    let drawn: Vec<_> = estimates.iter().map(Curve::unsimulated).chain(measured).collect();
    let title = format!("{}: {} blocks, {} of them productive", file.name, file.blocks, file.productive);
    let axes = (Axis::new("Size of the buffer (blocks)", Unit::Count), Axis::new("Miss ratio", Unit::Ratio));
    study.chart(&format!("figure-8{}", file.panel), &title, axes, &drawn, &[]);
    let [first, at_core, at_linear] = [first, core.1, linear.1].map(|share| (100.0 * share).round());
    study.body.note(format!(
        "The hottest block gets {first}% of the references, the hottest {} get {at_core}%, and the hottest {} get {at_linear}%.",
        core.0, linear.0
    ));
    Ok(curves)
}

/// An estimate's miss ratios less RANDOM's, in these files.
fn errors(files: &[Vec<Curve>], estimate: usize) -> Vec<f64> {
    let of_file = |curves: &Vec<Curve>| {
        let (model, simulated) = (curves[estimate].values(Source::Model), curves[estimate].values(Source::Simulation));
        model.into_iter().zip(simulated).map(|(model, simulated)| model - simulated)
    };
    files.iter().flat_map(of_file).collect()
}

fn mean(errors: &[f64]) -> f64 {
    errors.iter().map(|error| error.abs()).sum::<f64>() / errors.len() as f64
}

fn largest(errors: &[f64]) -> f64 {
    greatest(errors.iter().map(|error| error.abs()))
}

fn table_1(study: &mut Study, files: &[Vec<Curve>]) {
    study.section("Table 1", "errors against RANDOM");
    let cell = |value: f64| Cell::with(value, |value| format!("{value:.1}"));
    type Summary = fn(&[f64]) -> f64;
    for (kind, summary) in [("Mean", mean as Summary), ("Largest", largest)] {
        let first = format!("{kind} error, in points");
        let headings =
            [first.as_str()].into_iter().chain(FILES.map(|file| file.name)).chain(["All", "All, in the paper"]);
        let mut table = Table::new(headings);
        let printed = ESTIMATES.map(|(name, _, mean, largest)| (name, if kind == "Mean" { mean } else { largest }));
        for (at, (name, printed)) in printed.into_iter().chain([("txcast's default", f64::NAN)]).enumerate() {
            let ours = files.chunks(1).chain([files]).map(|files| cell(100.0 * summary(&errors(files, at))));
            table.row([Cell::text(name)].into_iter().chain(ours).chain([cell(printed)]));
        }
        study.body.table(table);
    }
    let [total, productive, blend, fixed] = [0, 1, 2, 3].map(|at| errors(files, at));
    let share = |errors: &[f64], sign: f64| {
        errors.iter().filter(|&&error| sign * error > 0.0).count() as f64 / errors.len() as f64
    };
    let closer = |a: &[f64], b: &[f64]| {
        (mean(a) < mean(b), format!("The mean errors are {} and {}", points(mean(a)), points(mean(b))))
    };
    let (high, low) = (share(&productive, 1.0), share(&fixed, -1.0));
    study.fact("N_Unif is pessimistic in nine cases of ten", (high >= 0.9, format!("It is in {}", percent(high))));
    study.fact("FIX is optimistic (in nine cases of ten)", (low >= 0.9, format!("It is in {}", percent(low))));
    study.fact("N_Unif is closer than T_Unif", closer(&productive, &total));
    study.fact("BZ is closer than N_Unif", closer(&blend, &productive));
    study.fact(
        "For the whole database, BZ is closer than FIX",
        closer(&errors(&files[..1], 2), &errors(&files[..1], 3)),
    );
    let between = |curves: &Vec<Curve>| {
        let (random, lru) = (curves[4].values(Source::Simulation), curves[5].values(Source::Simulation));
        random.into_iter().zip(lru).map(|(random, lru)| random - lru)
    };
    let policies: Vec<_> = files.iter().flat_map(between).collect();
    let evidence = format!(
        "LRU and RANDOM are {} apart on average, and N_Unif is {} off",
        points(mean(&policies)),
        points(mean(&productive))
    );
    study.fact(
        "The distribution of references matters more than the policy",
        (mean(&policies) < mean(&productive), evidence),
    );
}
