//! The LRU stack recursion and saturation points.

use txcast_models::buffer::{Class, saturation};
use txcast_system::BufferModel::DanTowsley;
use txcast_system::Policy::Lru;

use crate::replay::errors;
use crate::support::*;

/// Application 1 of Figure 3.
fn application(nodes: u32) -> Vec<Class> {
    vec![partition(2000.0, 0.8, 0.3, nodes), partition(8000.0, 0.2, 0.1, nodes)]
}

#[test]
fn the_first_two_places_of_the_stack_are_as_worked_by_hand() {
    // p(1) = (3/4, 1/4). Then r(1) = (3/4 (1 - 3/8) - 3/8 * 3/8, 1/4 (1 - 1/16)) = (21/64, 15/64).
    let classes = [partition(2.0, 0.75, 0.5, 2), partition(4.0, 0.25, 0.0, 2)];
    let resident = |frames| solved(&modelled(DanTowsley, Lru, frames), &classes).classes[0].resident;
    assert_close(resident(1), 0.75, 1e-12);
    assert_close(resident(2), 0.75 + 21.0 / 36.0, 1e-12);
}

#[test]
fn it_is_within_a_point_of_a_real_buffer() {
    let cases = [(500, 1), (3000, 1), (1000, 4), (3000, 4), (8000, 8)];
    let case = |(frames, nodes)| errors(&modelled(DanTowsley, Lru, frames), &application(nodes), &[], 800_000);
    assert_points("dan-towsley", cases.into_iter().flat_map(case), 1.0);
}

#[test]
fn hot_hits_fall_and_cold_hits_rise_as_nodes_are_added() {
    let solutions = [1, 2, 4, 6].map(|nodes| solved(&modelled(DanTowsley, Lru, 3000), &application(nodes)));
    for pair in solutions.windows(2) {
        assert!(pair[1].classes[0].hit < pair[0].classes[0].hit);
        assert!(pair[1].classes[1].hit > pair[0].classes[1].hit);
    }
}

#[test]
fn a_buffer_of_a_billion_blocks_has_the_hit_ratio_of_the_same_system_in_small() {
    let large = [partition(2e9, 0.8, 0.3, 4), partition(8e9, 0.2, 0.1, 4)];
    let small = hit_ratio(&modelled(DanTowsley, Lru, 3000), &application(4));
    assert_close(hit_ratio(&modelled(DanTowsley, Lru, 3_000_000_000), &large), small, 1e-3);
}

#[test]
fn a_partition_saturates_where_its_misses_equal_its_invalidations() {
    let point = |nodes| saturation(&pool(Lru, 1), &application(nodes), &[], &[0, 1], 0.99).unwrap()[0].unwrap();
    // Equation 3 is zero at Y/βD = 1 / (1 + (N-1) p_u).
    assert_close(point(4).best_hit_ratio, 1.0 / 1.9, 1e-12);
    assert_close(point(4).useful_blocks, 2000.0 / 1.9, 1e-12);
    // The hot set gets to 99% of that after ln(100) / (a+v), by when the cold set holds its own share.
    let cold = 8000.0 / 1.3 * (1.0 - (-100f64.ln() * (0.2 * 1.3 / 8000.0) / (0.8 * 1.9 / 2000.0)).exp());
    assert_eq!(point(4).frames, (0.99 * 2000.0 / 1.9 + cold).ceil() as u64);
    assert!(point(4).frames < point(1).frames, "section 4.2: invalidation brings the point forward");
}

#[test]
fn among_hundreds_of_partitions_a_saturation_point_is_still_good_to_a_few_percent() {
    let classes: Vec<Class> = (1..=200).map(|rank| Class::new(1000.0, 1.0 / f64::from(rank))).collect();
    let points = saturation(&pool(Lru, 1), &classes, &[], &(0..200).collect::<Vec<_>>(), 0.99).unwrap();
    for (class, point) in classes.iter().zip(points) {
        let time = 100f64.ln() / class.rate;
        let resident: f64 = classes.iter().map(|other| other.blocks * (1.0 - (-other.rate * time).exp())).sum();
        assert_close(point.unwrap().frames as f64, resident, 0.03);
    }
}

#[test]
fn a_partition_that_nobody_reads_has_no_saturation_point() {
    let classes = [Class::new(10.0, 1.0), Class::new(10.0, 0.0)];
    assert_eq!(saturation(&pool(Lru, 5), &classes, &[], &[0, 1], 0.99).unwrap()[1], None);
}
