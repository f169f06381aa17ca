//! BDD, its warm-up, dirty and new items, and B-trees.

use rand::RngExt;
use rand::seq::SliceRandom;
use txcast_cache::Buffer;
use txcast_models::buffer::{Class, WarmUp, solve};
use txcast_models::skew::{BlockClass, Law, Spread, Stream, block_classes, two_class_leaves};
use txcast_system::BufferModel::{Bdd, Btree, CharacteristicTime, Dcomp, IcBdd};
use txcast_system::Policy::{ClockSweep, Fifo, Gclock, Lru, Random};
use txcast_system::{ClockWeights, OnHit, Pool, Probability, Skew};

use crate::replay::{Replay, Tally};
use crate::support::*;

/// The paper's 50,000 items.
fn items(pattern: [(f64, f64); 3], rate: f64, update: f64) -> Vec<Class> {
    pattern.iter().map(|(size, access)| partition((size * 50_000.0).round(), rate * access, update, 1)).collect()
}

#[test]
fn bdd_is_equations_1_and_2() {
    let classes = items(PATTERNS[0].1, 1.0, 0.0);
    let solution = solved(&modelled(Bdd, Lru, 2000), &classes);
    for (class, residency) in classes.iter().zip(&solution.classes) {
        assert_close(residency.hit, 1.0 - (1.0 - 1.0 / class.blocks).powf(class.total_rate() * solution.horizon), 1e-9);
    }
    assert_close(solution.resident(), 2000.0, 1e-9);
}

#[test]
fn dcomp_and_ic_bdd_are_equations_3_and_4() {
    let mut classes = items(PATTERNS[0].1, 0.96, 0.2);
    let locked = |model| Pool { dirty_limit: Some(Probability(0.2)), ..modelled(model, Lru, 1000) };
    assert_close(hit_ratio(&locked(Dcomp), &classes), hit_ratio(&modelled(Bdd, Lru, 800), &classes), 1e-9);

    let scaled = solved(&modelled(Bdd, Lru, 1000), &[classes.clone(), vec![partition(5e13, 0.04, 0.0, 1)]].concat());
    classes.push(Class::created(0.04, 1.0));
    assert_close(solved(&locked(IcBdd), &classes).classes[0].hit, scaled.classes[0].hit, 1e-8);
}

#[test]
fn bdd_is_within_half_a_point_of_lru_for_all_four_patterns() {
    let case = |(pattern, frames)| {
        let classes = items(pattern, 1.0, 0.0);
        hit_ratio(&modelled(Bdd, Lru, frames), &classes)
            - Replay::measured(&pool(Lru, frames), &classes, &[], 300_000).hit_ratio()
    };
    assert_points("bdd", PATTERNS.iter().flat_map(|(_, pattern)| [(*pattern, 500), (*pattern, 10_000)]).map(case), 0.5);
}

#[test]
fn with_locked_dirty_items_the_default_is_closer_than_dcomp_and_ic_bdd_for_all_four_patterns() {
    for policy in [Lru, Gclock] {
        let models = [CharacteristicTime, Dcomp, IcBdd];
        let mut errors = models.map(|_| Vec::new());
        for (_, pattern) in PATTERNS {
            // P_write = P_new = F_dirty = 0.2.
            let mut classes = items(pattern, 0.96, 0.16 / 0.96);
            classes.push(Class::created(0.04, 1.0));
            for frames in [100, 1000, 10_000] {
                let pool = |model| Pool { dirty_limit: Some(Probability(0.2)), ..modelled(model, policy, frames) };
                let real = Replay::measured(&pool(CharacteristicTime), &classes, &[], 400_000).hit_ratio();
                models
                    .iter()
                    .zip(&mut errors)
                    .for_each(|(model, errors)| errors.push(hit_ratio(&pool(*model), &classes) - real));
            }
        }
        let worst = errors.clone().map(|errors| errors.iter().fold(0.0, |worst, error| error.abs().max(worst)));
        for ((model, errors), points) in models.iter().zip(errors).zip([0.5, 7.0, 4.0]) {
            assert_points(&format!("{} against {} with dirty items", model.name(), policy.name()), errors, points);
        }
        assert!(worst[0] < worst[1] && worst[0] <= worst[2], "{worst:?}");
    }
}

#[test]
fn a_model_outside_its_assumptions_is_refused_with_one_that_fits() {
    let refusal = |pool: Pool, classes: &[Class]| solve(&pool, classes, &[]).unwrap_err();
    let invalidated = refusal(modelled(Bdd, Lru, 100), &tpca([1; 3], [1; 3], 0.1, 4));
    assert!(invalidated.reason.contains("invalidation") && invalidated.hint.contains("dan-towsley"), "{invalidated}");
    let updated = tpca([1; 3], [1; 3], 0.1, 1);
    let locked = refusal(Pool { dirty_limit: Some(Probability(0.2)), ..modelled(Bdd, Lru, 100) }, &updated);
    assert!(locked.reason.contains("dirty_limit") && locked.hint.contains("ic-bdd"), "{locked}");
    let fifo = refusal(modelled(Bdd, Fifo, 100), &updated);
    assert!(fifo.reason.contains("`fifo`") && fifo.hint.contains("gclock-refined"), "{fifo}");
}

#[test]
fn the_warm_up_follows_a_real_buffer_under_every_policy() {
    let classes = items(PATTERNS[0].1, 1.0, 0.0);
    for policy in [Lru, Fifo, Random, Gclock, ClockSweep] {
        let (pool, stretch, runs) = (pool(policy, 1000), 200, 60);
        let warm_up = WarmUp::new(&pool, &classes, &[]).unwrap();
        let mut errors = vec![0.0; 30];
        for seed in 0..runs {
            let mut replay = Replay::new(&pool, &classes, &[], seed);
            for (i, error) in errors.iter_mut().enumerate() {
                replay.run(stretch);
                let model = warm_up.at((i as f64 + 0.5) * f64::from(stretch)).hit_ratio(&classes).unwrap();
                *error += (model - replay.hit_ratio()) / runs as f64;
            }
        }
        let smoothed = errors.chunks(3).map(|errors| errors.iter().sum::<f64>() / 3.0);
        assert_points(&format!("warm-up of {}", policy.name()), smoothed, 1.0);
    }
}

#[test]
fn the_two_classes_of_leaves_are_as_worked_by_hand() {
    let pattern = slices(&PATTERNS[0].1);
    // 64 hot entries in 100 leaves, and then 250: half of the leaves have three, and half have two.
    let few = two_class_leaves(100.0, 6400.0, &pattern);
    assert_close(few[0].blocks, 64.0, 1e-12);
    assert_close(few[0].shares[0], 0.64 + 0.64 * 0.36, 1e-12);
    let many = two_class_leaves(100.0, 25_000.0, &pattern);
    assert_close(many[0].blocks, 50.0, 1e-12);
    assert_close(many[0].shares[0], 0.6, 1e-12);
    assert_eq!(two_class_leaves(100.0, 20_000.0, &pattern), [BlockClass { blocks: 100.0, shares: vec![1.0] }]);
}

/// An unclustered index with full nodes.
struct Tree {
    pattern: [(f64, f64); 3],
    fanout: u32,
    levels: Vec<u32>,
    /// The leaf of each entry, hottest first.
    leaves: Vec<u32>,
}

impl Tree {
    fn new(pattern: [(f64, f64); 3], leaves: u32, fanout: u32) -> Self {
        let levels =
            std::iter::successors(Some(leaves), |&nodes| (nodes > 1).then(|| nodes.div_ceil(fanout))).collect();
        let mut leaves: Vec<u32> = (0..leaves * fanout).map(|entry| entry / fanout).collect();
        leaves.shuffle(&mut rng(2));
        Self { pattern, fanout, levels, leaves }
    }

    fn real_hit_ratio(&self, frames: u64) -> f64 {
        let (mut rng, mut tally) = (rng(3), Tally::default());
        let mut buffer = Buffer::new(Lru, OnHit::Reset, frames, 0).unwrap();
        let [(b0, a0), (b1, a1), _] = self.pattern;
        for lookup in 0..120_000 {
            let stretch = match rng.random::<f64>() {
                draw if draw < a0 => 0.0..b0,
                draw if draw < a0 + a1 => b0..b0 + b1,
                _ => b0 + b1..1.0,
            };
            let leaf = self.leaves[(rng.random_range(stretch) * self.leaves.len() as f64) as usize];
            for level in (0..self.levels.len() as u32).rev() {
                let key = u64::from(level) << 32 | (u64::from(leaf) / u64::from(self.fanout).pow(level));
                let hit = buffer.access(key, ClockWeights::default()).hit;
                if lookup >= 20_000 {
                    tally.add(hit);
                }
            }
        }
        tally.ratio()
    }

    fn classes(&self, two_classes: bool) -> Vec<Class> {
        let (pattern, entries) = (slices(&self.pattern), self.leaves.len() as f64);
        let law = Law::new(&Skew::Partitions(pattern.clone()), entries);
        let level = |(level, &nodes): (usize, &u32)| {
            let nodes = f64::from(nodes);
            let spread = Spread::Scattered { order: 0, units: entries, per_block: entries / nodes };
            match (two_classes, level) {
                (true, 0) => two_class_leaves(nodes, entries, &pattern),
                (true, _) => {
                    block_classes(nodes, &[Stream { law: &Law::new(&Skew::Uniform, entries), weight: 1.0, spread }])
                }
                _ => block_classes(nodes, &[Stream { law: &law, weight: 1.0, spread }]),
            }
        };
        let classes = self.levels.iter().enumerate().flat_map(level);
        classes.map(|class| Class::new(class.blocks, class.shares[0] / class.blocks)).collect()
    }
}

#[test]
fn the_full_distribution_of_leaves_is_closer_to_a_real_tree_than_two_classes_for_all_four_patterns() {
    let (mut two_classes, mut full) = (Vec::new(), Vec::new());
    for (_, pattern) in PATTERNS {
        for tree in [Tree::new(pattern, 4096, 64), Tree::new(pattern, 1024, 2048)] {
            for frames in [0.03, 0.2, 0.6].map(|share| (share * f64::from(tree.levels[0])) as u64) {
                let real = tree.real_hit_ratio(frames);
                two_classes.push(hit_ratio(&modelled(Btree, Lru, frames), &tree.classes(true)) - real);
                full.push(hit_ratio(&pool(Lru, frames), &tree.classes(false)) - real);
            }
        }
    }
    assert_points("btree", two_classes, 5.0);
    assert_points("a tree under the default model", full, 0.6);
}
