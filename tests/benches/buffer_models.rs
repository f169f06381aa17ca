//! The default buffer model's cost, which must not grow with the buffer or the data.
//!
//! Each group solves one system at two scales a million times apart. Read the two times as a ratio.

use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use txcast_models::buffer::{Class, solve};
use txcast_models::skew::{BlockClass, Law, Spread, Stream, block_classes};
use txcast_system::{Policy, Pool, Skew};

const ROWS: [f64; 2] = [1e6, 1e12];
const ROWS_PER_BLOCK: f64 = 61.0;

fn scattered_zipf(rows: f64) -> Vec<BlockClass> {
    let law = Law::new(&Skew::Zipf { exponent: 1.1 }, rows);
    let spread = Spread::Scattered { order: 0, units: rows, per_block: ROWS_PER_BLOCK };
    block_classes((rows / ROWS_PER_BLOCK).ceil(), &[Stream { law: &law, weight: 1.0, spread }])
}

fn classes(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("classes");
    for rows in ROWS {
        group.bench_function(format!("{rows:e} rows"), |bencher| bencher.iter(|| scattered_zipf(black_box(rows))));
    }
}

fn pools(criterion: &mut Criterion) {
    for policy in [Policy::Lru, Policy::ClockSweep] {
        let mut group = criterion.benchmark_group(policy.name());
        for rows in ROWS {
            let class = |class: BlockClass| Class::new(class.blocks, class.shares[0] / class.blocks);
            let classes: Vec<Class> = scattered_zipf(rows).into_iter().map(class).collect();
            let pool = Pool::new("default", policy, (rows / ROWS_PER_BLOCK / 4.0) as u64);
            group.bench_function(format!("{rows:e} rows"), |bencher| {
                bencher.iter(|| solve(black_box(&pool), &classes, &[]))
            });
        }
    }
}

criterion_group!(benches, classes, pools);
criterion_main!(benches);
