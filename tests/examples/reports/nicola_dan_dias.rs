//! Nicola, Dan and Dias (1992), figures 3 to 9 and 13.

use anyhow::Result;
use txcast_report::format::percent;
use txcast_report::{Axis, Unit};

use crate::lab::{Case, Lab};
use crate::study::{
    Curve, Grid, Paper, Preface, Source, Study, each, falling, greatest, largest, points, rising, written,
};
use crate::weights;

const PREFACE: Preface = Preface {
    title: "Nicola, Dan and Dias: the generalized clock",
    citation: "V. F. Nicola, A. Dan and D. M. Dias, Analysis of the Generalized Clock Buffer Replacement Scheme for \
               Database Transaction Processing, SIGMETRICS 1992.",
    method: "The workloads are specs/papers/nicola-dan-dias-tpca.yaml and nicola-dan-dias-skew.yaml. GCLOCK is solved by \
             the paper's refined model unless a chart says otherwise. Weights are written (teller, index, account), or \
             (hot, cold). The results are held against what the paper's text says of each figure.",
    left_open: &[
        "The range of buffer sizes, which the text does not state.",
        "The weights of Figure 6 other than (2,1), and the skews of Figure 7 other than 80-20 and 50-5.",
        "The equal weight that the search of section 3.3 starts from. Here it is 0.",
        "The model with invalidation, which the paper only outlines.",
    ],
};

pub(crate) const PARTITIONS: [&str; 3] = ["teller", "index", "account"];
pub(crate) const HITS: &str = "buffer.hit_ratio";
pub(crate) const SIZES: Grid = Grid {
    solved: &[50.0, 125.0, 375.0, 750.0, 1500.0, 2375.0, 3500.0, 4500.0],
    simulated: &[250.0, 500.0, 1000.0, 2000.0, 2750.0, 4000.0, 5000.0],
};
const SMALL_SIZES: Grid = Grid {
    solved: &[25.0, 75.0, 150.0, 250.0, 400.0, 600.0, 800.0],
    simulated: &[50.0, 100.0, 200.0, 300.0, 500.0, 700.0, 900.0],
};
const REFERENCES: u64 = 400_000;

pub(crate) fn paper(lab: &Lab) -> Result<Paper> {
    let mut study = Study::new(lab);
    for figure in [figures_3_to_5, figure_6, figure_7, figures_8_and_9, weights::figures_10_to_12, figure_13] {
        figure(&mut study)?;
    }
    Ok(study.finish(&PREFACE))
}

pub(crate) fn clock([teller, index, account]: [u32; 3], size: f64) -> Case {
    let weights = format!("{{teller: {teller}, index: {index}, account: {account}}}");
    Case::new("nicola-dan-dias-tpca", REFERENCES).set("internal.buffer.weights", weights).buffer(size)
}

/// The overall hit ratio under `lru` or `optimal`.
pub(crate) fn other_policy(study: &Study, name: &str, grid: Grid) -> Result<Curve> {
    study.curve(name, grid, HITS, |size| {
        let case = Case::new("nicola-dan-dias-tpca", REFERENCES).buffer(size).model("characteristic-time");
        case.set("internal.buffer.policy", name.to_lowercase()).set("internal.buffer.weights", "null")
    })
}

fn skewed(access: u32, share: u32, [hot, cold]: [u32; 2], size: f64) -> Case {
    let part = |share, access| format!("{{blocks: {}, access: {access}%}}", 10 * share);
    let partitions = format!("{{hot: {}, cold: {}}}", part(share, access), part(100 - share, 100 - access));
    Case::new("nicola-dan-dias-skew", REFERENCES)
        .set("internal.files.database.partitions", partitions)
        .set("internal.buffer.weights", format!("{{hot: {hot}, cold: {cold}}}"))
        .buffer(size)
}

fn hits_of(partition: &str) -> String {
    format!("buffer.files.database.partitions.{partition}.hit_ratio")
}

fn label(weights: &[u32]) -> String {
    format!("({})", weights.iter().map(u32::to_string).collect::<Vec<_>>().join(","))
}

pub(crate) fn size_axis() -> Axis {
    Axis::new("Size of the buffer (pages)", Unit::Count)
}

pub(crate) fn axes() -> (Axis, Axis) {
    (size_axis(), Axis::new("Hit ratio", Unit::Ratio))
}

/// How far `a` lies above `b` at each simulated size.
fn leads(a: &Curve, b: &Curve, source: Source) -> Vec<f64> {
    a.values(source).into_iter().zip(b.values(source)).map(|(a, b)| a - b).collect()
}

fn mean_lead(a: &Curve, b: &Curve, source: Source) -> f64 {
    leads(a, b, source).iter().sum::<f64>() / a.simulated.len() as f64
}

fn figures_3_to_5(study: &mut Study) -> Result<()> {
    let mut before: Option<Vec<Curve>> = None;
    for (figure, weights) in [(3, [0, 0, 0]), (4, [1, 1, 0]), (5, [2, 1, 0])] {
        let by_partition = |kind: &str| {
            let case = |size| clock(weights, size).model(&format!("gclock-{kind}"));
            each(&PARTITIONS, |name| study.curve(format!("{name}, {kind}"), SIZES, &hits_of(name), case))
        };
        let (refined, simple) = (by_partition("refined")?, by_partition("simple")?);
        study.section(&format!("Figure {figure}"), &format!("weights {}", label(&weights)));
        let lines: Vec<_> = simple.iter().map(Curve::unsimulated).collect();
        let title = format!("Hits of each partition with weights {}", label(&weights));
        study.chart(&format!("figure-{figure}"), &title, axes(), &refined, &lines);
        study.agreement_in_points("The refined model is barely distinguishable from the simulation", &refined, 1.0);
        if let Some(before) = &before {
            let (low, place) = largest(&simple[..1], |model, simulated| simulated - model);
            let evidence = format!("It is up to {} too low, at {place}", points(low));
            study.fact(
                "The simple model is too low for the tellers (by 1 to 5 points)",
                ((0.01..=0.05).contains(&low), evidence),
            );
            let (claim, holds): (_, fn(&[f64]) -> bool) = if figure == 4 {
                ("Tellers and index gain on Figure 3, and accounts lose a little", |gains| {
                    gains[0].min(gains[1]) > -gains[2] && gains[2] < 0.0
                })
            } else {
                ("Tellers gain on Figure 4, and the others hardly change (under 1 point)", |gains| {
                    gains[0] > 0.0 && gains[1].abs().max(gains[2].abs()) < 0.01
                })
            };
            study.finding(claim, |source| {
                let gains: Vec<_> =
                    refined.iter().zip(before).map(|(now, then)| mean_lead(now, then, source)).collect();
                (holds(&gains), format!("the mean gains are {}", written(&gains, points)))
            });
        } else {
            study.agreement_in_points("With no weights, the simple model matches too", &simple, 1.0);
            study.finding(
                "Even the 250 teller pages need thousands of frames to saturate (under 90% at 2,000)",
                |source| {
                    let ratio = refined[0].at(source, 2000.0);
                    (ratio < 0.9, percent(ratio))
                },
            );
        }
        before = Some(refined);
    }
    Ok(())
}

fn figure_6(study: &mut Study) -> Result<()> {
    study.section("Figure 6", "weights under 80-20 skew");
    let of = |partition: &str| {
        each(&[[1, 1], [2, 1], [2, 0]], |weights| {
            let name = format!("{partition}, {}", label(&weights));
            study.curve(name, SMALL_SIZES, &hits_of(partition), |size| skewed(80, 20, weights, size))
        })
    };
    let (hot, cold) = (of("hot")?, of("cold")?);
    study.chart("figure-6", "Hits of each partition of 1,000 pages", axes(), &hot, &cold);
    study.agreement_in_points("Model and simulation agree", &[hot.clone(), cold.clone()].concat(), 1.0);
    study.finding("Favouring the hot pages raises their hits, and lowers those of the cold ones by less", |source| {
        let [hot, cold] =
            [&hot, &cold].map(|curves| curves.iter().map(|curve| curve.at(source, 200.0)).collect::<Vec<_>>());
        let holds = rising(&hot) && falling(&cold) && hot[2] - hot[0] > cold[0] - cold[2];
        (holds, format!("at 200 pages, hot {} and cold {}", written(&hot, percent), written(&cold, percent)))
    });
    Ok(())
}

fn figure_7(study: &mut Study) -> Result<()> {
    study.section("Figure 7", "other skews");
    let curves = each(&[(80, 20), (50, 5), (70, 30), (60, 40)], |(access, share)| {
        study.curve(format!("{access}-{share}"), SMALL_SIZES, HITS, |size| skewed(access, share, [1, 0], size))
    })?;
    study.chart("figure-7", "Overall hits with weights (1,0)", axes(), &curves, &[]);
    study.agreement_in_points("Model and simulation are almost indistinguishable", &curves, 1.0);
    study.finding(
        "80-20 and 50-5 have two regions of different slope (the first at least 3 times the second)",
        |source| {
            let ratio = |curve: &Curve| curve.slope(source, 50.0, 100.0) / curve.slope(source, 700.0, 900.0);
            let ratios = [ratio(&curves[0]), ratio(&curves[1])];
            (
                ratios.iter().all(|&ratio| ratio >= 3.0),
                format!("{} times", written(&ratios, txcast_report::format::number)),
            )
        },
    );
    Ok(())
}

fn figures_8_and_9(study: &mut Study) -> Result<()> {
    let (lru, optimal) = (other_policy(study, "LRU", SIZES)?, other_policy(study, "Optimal", SIZES)?);
    let clocks = |weights: &[[u32; 3]]| {
        each(weights, |weights| study.curve(label(&weights), SIZES, HITS, |size| clock(weights, size)))
    };
    let (equal, unequal) = (clocks(&[[0; 3], [1; 3], [5; 3]])?, clocks(&[[0; 3], [1, 1, 0], [2, 1, 0]])?);
    let with_others = |clocks: &[Curve]| [clocks, &[lru.clone(), optimal.clone()]].concat();
    let against_lru =
        |clocks: &[Curve], source| clocks.iter().map(|curve| mean_lead(curve, &lru, source)).collect::<Vec<_>>();

    study.section("Figure 8", "equal weights, LRU and the optimum");
    study.chart("figure-8", "Overall hits with equal weights", axes(), &with_others(&equal), &[]);
    study.finding("Weights of 0 are well below LRU, of 1 slightly, and of 5 closer still", |source| {
        let leads = against_lru(&equal, source);
        (
            leads[0] < -0.02 && leads[1] < 0.0 && rising(&leads),
            format!("the mean leads over LRU are {}", written(&leads, points)),
        )
    });

    study.section("Figure 9", "unequal weights, LRU and the optimum");
    study.chart("figure-9", "Overall hits with unequal weights", axes(), &with_others(&unequal), &[]);
    study.finding("Unequal weights beat LRU", |source| {
        let leads = against_lru(&unequal[1..], source);
        (leads.iter().all(|&lead| lead > 0.0), format!("the mean leads over LRU are {}", written(&leads, points)))
    });
    study.finding(
        "Even (2,1,0) is far from the optimum, most of all at the break-points of 250 and 2,750 pages",
        |source| {
            let gaps = leads(&optimal, &unequal[2], source);
            let peaks = gaps[0] > gaps[1] && gaps[4] > greatest([gaps[3], gaps[5]]);
            (peaks, format!("from 250 to 5,000 pages it is behind by {}", written(&gaps, points)))
        },
    );
    Ok(())
}

fn figure_13(study: &mut Study) -> Result<()> {
    study.section("Figure 13", "invalidation on four nodes");
    let mut all = Vec::new();
    for name in PARTITIONS {
        all.push(each(&[0, 10, 50], |update| {
            let case = |size| {
                clock([1; 3], size).set("hardware.nodes", 4).set("internal.files.database.update", format!("{update}%"))
            };
            study.curve(format!("{name}, {update}% updates"), SIZES, &hits_of(name), case)
        })?);
    }
    for (name, curves) in PARTITIONS.iter().zip(&all) {
        study.chart(
            &format!("figure-13-{name}"),
            &format!("Hits of the {name} pages with weights (1,1,1)"),
            axes(),
            curves,
            &[],
        );
    }
    study.agreement_in_points("The extended model agrees closely with the simulation", &all.concat(), 1.0);
    let at_most = |curves: &[Curve], source| curves.iter().map(|curve| curve.at(source, 5000.0)).collect::<Vec<_>>();
    study.finding("With more updates, the tellers saturate at a much lower hit ratio", |source| {
        (falling(&at_most(&all[0], source)), format!("{} at 5,000 pages", written(&at_most(&all[0], source), percent)))
    });
    study.finding("The other partitions lose hits too, but fewer", |source| {
        let losses: Vec<_> = all.iter().map(|curves| mean_lead(&curves[0], &curves[2], source)).collect();
        let holds = losses[1..].iter().all(|&loss| loss > 0.0 && loss < losses[0]);
        (holds, format!("at 50% updates tellers, index and accounts lose {} on average", written(&losses, points)))
    });
    Ok(())
}
