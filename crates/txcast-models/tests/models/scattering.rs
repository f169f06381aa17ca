//! Classes of blocks against the blocks of real permutations.

use proptest::prelude::*;
use rand::seq::SliceRandom;
use txcast_models::buffer::Class;
use txcast_models::skew::{BlockClass, Law, Spread, Stream, block_classes};
use txcast_system::{BradfordZipf, Policy, Skew, Slice};

use crate::support::*;

fn zipf(exponent: f64) -> Skew {
    Skew::Zipf { exponent }
}

fn scattered(order: u32, units: f64, blocks: f64) -> Spread {
    Spread::Scattered { order, units, per_block: units / blocks }
}

/// Every block on its own, with the rows laid out by a real permutation for each order.
fn real_blocks(blocks: usize, rows: usize, streams: &[Stream], seed: u64) -> Vec<BlockClass> {
    let mut all = vec![BlockClass { blocks: 1.0, shares: vec![0.0; streams.len()] }; blocks];
    for (k, stream) in streams.iter().enumerate() {
        let units = if let Spread::Scattered { units, .. } = stream.spread { units as usize } else { rows };
        let mut places: Vec<usize> = (0..units).collect();
        if let Spread::Scattered { order, .. } = stream.spread {
            places.shuffle(&mut rng(seed * 10 + u64::from(order)));
        }
        for (rank, place) in places.into_iter().enumerate() {
            all[place * blocks / units].shares[k] +=
                stream.law.share_between(rank as f64 / units as f64, (rank + 1) as f64 / units as f64);
        }
    }
    all
}

/// Each stream's LRU hit ratio.
fn hits(classes: &[BlockClass], streams: &[Stream], frames: u64) -> Vec<f64> {
    let rate = |class: &BlockClass| class.shares.iter().zip(streams).map(|(share, s)| share * s.weight).sum::<f64>();
    let rated: Vec<Class> = classes.iter().map(|class| Class::new(class.blocks, rate(class) / class.blocks)).collect();
    let solution = solved(&pool(Policy::Lru, frames), &rated);
    (0..streams.len()).map(|k| classes.iter().zip(&solution.classes).map(|(c, r)| c.shares[k] * r.hit).sum()).collect()
}

/// The errors of hit ratio that come from using classes, against the mean of some permutations.
fn errors(blocks: usize, rows: usize, streams: &[Stream], permutations: u64) -> Vec<f64> {
    let classes = block_classes(blocks as f64, streams);
    let real: Vec<_> = (0..permutations).map(|seed| real_blocks(blocks, rows, streams, seed)).collect();
    let at = |share: f64| {
        let frames = (share * blocks as f64).ceil() as u64;
        let mut errors = hits(&classes, streams, frames);
        for blocks in &real {
            errors
                .iter_mut()
                .zip(hits(blocks, streams, frames))
                .for_each(|(error, hit)| *error -= hit / permutations as f64);
        }

        errors
    };
    [0.01, 0.1, 0.5].into_iter().flat_map(at).collect()
}

fn skews() -> Vec<Skew> {
    let (core, linear) = (Slice { size: 0.01, access: 0.4 }, Slice { size: 0.2, access: 0.9 });
    let bradford = Skew::BradfordZipf(BradfordZipf { first: 0.02, core, linear, productive: 0.5 });
    let partitions = [&[(0.2, 0.8), (0.8, 0.2)][..], &PATTERNS[1].1, &[(0.01, 1.0), (0.99, 0.0)]];
    [zipf(0.5), zipf(0.99), zipf(1.5), bradford]
        .into_iter()
        .chain(partitions.map(|parts| Skew::Partitions(slices(parts))))
        .collect()
}

#[test]
fn clustered_and_scattered_rows_give_the_hit_ratios_of_the_real_blocks() {
    let of = |spread, blocks, rows: usize, permutations| {
        let one = move |skew| {
            errors(blocks, rows, &[Stream { law: &Law::new(&skew, rows as f64), weight: 1.0, spread }], permutations)
        };
        skews().into_iter().flat_map(one)
    };
    assert_points("clustered rows", of(Spread::Clustered, 3000, 60_000, 1), 0.1);
    assert_points("scattered rows, 61 to a block", of(scattered(0, 122_000.0, 2000.0), 2000, 122_000, 4), 0.5);
    assert_points("scattered rows, 3 to a block", of(scattered(0, 15_000.0, 5000.0), 5000, 15_000, 2), 0.5);
    assert_points("scattered rows, 2.5 to a block", of(scattered(0, 12_500.0, 5000.0), 5000, 12_500, 2), 0.5);
    assert_points("scattered rows, 1500 to a block", of(scattered(0, 300_000.0, 200.0), 200, 300_000, 1), 0.5);
    assert_points("scattered rows in 20 blocks", of(scattered(0, 1000.0, 20.0), 20, 1000, 100), 0.5);
    assert_points("scattered rows in 3 blocks", of(scattered(0, 600.0, 3.0), 3, 600, 100), 4.0);
}

#[test]
fn streams_of_one_order_agree_on_what_is_hot_and_other_orders_do_not() {
    let (steep, flat, even) =
        (Law::new(&zipf(1.1), 40_000.0), Law::new(&zipf(0.7), 40_000.0), Law::new(&Skew::Uniform, 1.0));
    let values = Law::new(&zipf(1.0), 4000.0);
    let stream = |law, weight, spread| Stream { law, weight, spread };
    let (first, second) = (scattered(0, 40_000.0, 2000.0), scattered(1, 40_000.0, 2000.0));
    let mixes = [
        vec![stream(&steep, 1.0, first), stream(&flat, 0.3, first), stream(&even, 0.1, first)],
        vec![stream(&steep, 1.0, first), stream(&steep, 0.3, second), stream(&flat, 0.5, Spread::Clustered)],
        vec![
            stream(&values, 1.0, first),
            stream(&steep, 0.01, first),
            stream(&values, 0.2, scattered(2, 4000.0, 2000.0)),
        ],
    ];
    assert_points("several streams", mixes.iter().flat_map(|streams| errors(2000, 40_000, streams, 4)), 0.5);
}

#[test]
fn the_hottest_rows_are_classes_of_their_own_and_classes_end_where_partitions_do() {
    let sizes = |skew: &Skew, rows: f64| {
        let classes =
            block_classes(rows, &[Stream { law: &Law::new(skew, rows), weight: 1.0, spread: Spread::Clustered }]);
        classes.iter().map(|class| class.blocks).collect::<Vec<_>>()
    };
    assert_eq!(sizes(&zipf(1.0), 1e12)[..8], [1.0; 8]);
    assert!(sizes(&zipf(1.0), 1e12).len() < 50);
    assert_eq!(sizes(&Skew::Partitions(slices(&PATTERNS[0].1)), 300.0), [3.0, 57.0, 240.0]);
    assert_eq!(sizes(&Skew::Partitions(slices(&[(0.25, 0.8), (0.75, 0.2)])), 10.0), [2.0, 1.0, 7.0]);
    assert_eq!(sizes(&Skew::Uniform, 1e12), [1e12]);
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn classes_are_few_and_add_up_whatever_the_sizes(
        blocks in (0.0..28.0f64).prop_map(|ln| ln.exp().round()),
        streams in prop::collection::vec((prop_oneof![prop::sample::select(skews()), (0.0..3.0).prop_map(zipf), (0.0..300.0).prop_map(zipf)], 0.0..34.0f64, 0..3u32, prop_oneof![Just(0.0), 0.0..9.0]), 1..4),
        units in [0.0..34.0f64, 0.0..34.0f64],
    ) {
        let laws: Vec<Law> = streams.iter().map(|(skew, items, ..)| Law::new(skew, items.exp())).collect();
        let spread = |order: u32| units.get(order as usize).map_or(Spread::Clustered, |ln| scattered(order, ln.exp().round(), blocks));
        let streams: Vec<Stream> = laws.iter().zip(&streams).map(|(law, &(_, _, order, weight))| Stream { law, weight, spread: spread(order) }).collect();
        let classes = block_classes(blocks, &streams);
        prop_assert!(classes.len() < 200 && classes.iter().all(|class| class.blocks > 0.0 && class.shares.iter().all(|&share| share >= 0.0)));
        prop_assert!((classes.iter().map(|class| class.blocks).sum::<f64>() / blocks - 1.0).abs() < 1e-9);
        for k in 0..streams.len() {
            prop_assert!((classes.iter().map(|class| class.shares[k]).sum::<f64>() - 1.0).abs() < 1e-6);
        }
    }
}
