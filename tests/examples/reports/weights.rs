//! Nicola, Dan and Dias (1992), figures 10 to 12: the search for weights.

use anyhow::{Result, anyhow};
use txcast_models::buffer::{Class, find_weights};
use txcast_report::format::{number, percent};
use txcast_report::{Axis, Unit};

use crate::lab::Lab;
use crate::nicola_dan_dias::{HITS, PARTITIONS, SIZES, axes, clock, other_policy, size_axis};
use crate::study::{Curve, Grid, Source, Study, greatest, written};

/// The sizes at which the tellers, and then the index too, just fit.
const BREAK_POINTS: [f64; 2] = [250.0, 2750.0];
const GRID: Grid = Grid {
    solved: &[
        50.0, 100.0, 150.0, 200.0, 300.0, 375.0, 750.0, 1250.0, 1500.0, 1750.0, 2250.0, 2500.0, 3000.0, 3500.0, 4500.0,
    ],
    simulated: SIZES.simulated,
};

/// What a search found at each size of buffer.
struct Search {
    /// The weight of each partition.
    weights: Vec<Curve>,
    searched: Curve,
    hits: Curve,
}

fn find(lab: &Lab, size: f64, share: f64) -> Result<[u32; 3]> {
    let system = lab.system(&clock([0; 3], size))?;
    let txcast_system::FileContent::Plain(file) = &system.files[0].content else {
        return Err(anyhow!("no partitions"));
    };
    let class = |part: &txcast_system::Partition| Class::new(part.blocks as f64, part.access.0 / part.blocks as f64);
    let classes: Vec<_> = file.partitions.iter().map(class).collect();
    let found = find_weights(&system.pools[0], &classes, &[], &[0, 1, 2], share)?;
    Ok(found.weights[..].try_into()?)
}

fn search(study: &Study, share: f64) -> Result<Search> {
    let mut sizes = [GRID.solved, GRID.simulated].concat();
    sizes.sort_by(f64::total_cmp);
    let found = sizes.iter().map(|&size| Ok((size, find(study.lab, size, share)?))).collect::<Result<Vec<_>>>()?;
    let case = |size| clock(found.iter().find(|(at, _)| *at == size).map_or([0; 3], |(_, weights)| *weights), size);
    let weight = |(at, name)| Curve {
        name: format!("Weight of {name}"),
        model: found.iter().map(|(size, weights): &(f64, [u32; 3])| (*size, f64::from(weights[..][at]))).collect(),
        simulated: Vec::new(),
    };
    Ok(Search {
        weights: (0usize..).zip(PARTITIONS).map(weight).collect(),
        searched: study.curve(
            "Pages searched for each miss",
            GRID,
            "buffer.pools.default.frames_searched_per_miss",
            case,
        )?,
        hits: study.curve(format!("GCLOCK, {}% of optimal", 100.0 * share), GRID, HITS, case)?,
    })
}

impl Search {
    fn draw(&self, study: &mut Study, figure: u8, share: &str) {
        study.section(&format!("Figure {figure}"), &format!("weights for {share} of the optimum"));
        let curves = [&self.weights[..], std::slice::from_ref(&self.searched)].concat();
        let axes = (size_axis().logarithmic(), Axis::new("Weight, or pages", Unit::Count));
        study.chart(
            &format!("figure-{figure}"),
            &format!("The weights that reach {share} of the optimal hit ratio"),
            axes,
            &curves,
            &[],
        );
    }

    fn weight(&self, partition: usize, size: f64) -> f64 {
        self.weights[partition].at(Source::Model, size)
    }

    /// The first size at which a partition has its highest weight.
    fn peak(&self, partition: usize) -> f64 {
        let line = &self.weights[partition].model;
        let highest = greatest(line.iter().map(|point| point.1));
        if self.weight(partition, BREAK_POINTS[partition]) == highest {
            return BREAK_POINTS[partition];
        }
        line.iter().find(|point| point.1 == highest).map_or(f64::NAN, |point| point.0)
    }

    fn most_searched(&self, source: Source) -> f64 {
        greatest(self.searched.values(source))
    }
}

pub(crate) fn figures_10_to_12(study: &mut Study) -> Result<()> {
    let (loose, tight) = (search(study, 0.90)?, search(study, 0.95)?);
    let whole = |value: f64| format!("{value}");

    loose.draw(study, 10, "90%");
    let (first, second) = (loose.weight(0, BREAK_POINTS[0]), loose.weight(1, BREAK_POINTS[1]));
    study.fact(
        "At the first break-point the tellers need about 40 (35 to 45)",
        ((35.0..=45.0).contains(&first), format!("They need {first}")),
    );
    let beyond = loose.weight(0, 500.0);
    study.fact("At 500 pages they need 4", (beyond == 4.0, format!("They need {beyond}")));
    let peaks = [loose.peak(0), loose.peak(1)];
    let evidence = format!("The peaks are {first} and {second}, at {} pages", written(&peaks, whole));
    study.fact(
        "The weights of tellers and index peak at the two break-points, the second much lower",
        (peaks == BREAK_POINTS && second < first / 2.0, evidence),
    );
    let crossed = [0, 1].map(|partition| loose.weight(partition, 2000.0));
    study.fact(
        "At 2,000 pages the index has a higher weight than the tellers",
        (crossed[1] > crossed[0], format!("They have {} and {}", crossed[1], crossed[0])),
    );
    study.finding("Fewer than 10 pages are searched for each miss", |source| {
        (loose.most_searched(source) < 10.0, format!("at most {}", number(loose.most_searched(source))))
    });

    tight.draw(study, 11, "95%");
    let factors = [tight.weight(0, BREAK_POINTS[0]) / first, tight.weight(1, BREAK_POINTS[1]) / second];
    let doubles = |factor: &f64| (1.5..=3.0).contains(factor);
    let evidence = format!("At the break-points they are {} times as high", written(&factors, number));
    study.fact("The weights are about twice as high (1.5 to 3 times)", (factors.iter().all(doubles), evidence));
    let highest = tight.weight(0, BREAK_POINTS[0]);
    study.fact(
        "A weight above 100 may be needed",
        (highest > 100.0, format!("The tellers need {highest} at 250 pages")),
    );
    study.finding("The search for a frame about doubles (1.5 to 3 times)", |source| {
        let factor = tight.most_searched(source) / loose.most_searched(source);
        (doubles(&factor), format!("at its longest it is {} times as long", number(factor)))
    });

    study.section("Figure 12", "hits with those weights");
    let (lru, optimal) = (other_policy(study, "LRU", GRID)?, other_policy(study, "Optimal", GRID)?);
    let curves = [loose.hits.clone(), tight.hits.clone(), lru, optimal.clone()];
    study.chart("figure-12", "Overall hits with the weights that were found", axes(), &curves, &[]);
    study.finding("Both objectives are met (in the simulation, within its confidence intervals)", |source| {
        let least = |hits: &Curve| {
            let slack = |half_width| if source == Source::Simulation { half_width } else { 0.0 };
            let share = |&(size, estimate): &(f64, crate::lab::Estimate)| {
                (hits.at(source, size) + slack(estimate.half_width)) / optimal.at(Source::Model, size)
            };
            -greatest(hits.simulated.iter().map(|point| -share(point)))
        };
        let shares = [least(&loose.hits), least(&tight.hits)];
        (shares[0] >= 0.9 && shares[1] >= 0.95, format!("at least {} of the optimum", written(&shares, percent)))
    });
    Ok(())
}
