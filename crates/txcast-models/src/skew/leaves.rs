//! Nørvåg's two classes of B-tree leaves.

use txcast_system::Slice;

use super::classes::BlockClass;
use super::law::snap;

/// The leaves of an unclustered index, in at most two classes with one share each, hottest first.
///
/// **Assumes** that the entries of the first slice are dealt evenly over the leaves, and that they alone make one
/// leaf hotter than another. **Valid** where the second slice has many more entries than there are leaves.
/// [`super::block_classes`] has the full distribution, and is more accurate.
///
/// **Reference:** Nørvåg, *Buffer performance modeling in the context of unclustered index accesses with non-uniform
/// access pattern*, section 7.1, with two misprints mended. With fewer hot entries than leaves, the sum in α_L0
/// starts at the second slice, or it could pass 1. With more, the leaves of L0 hold the ceiling of the mean number of
/// hot entries, not its floor.
///
/// | Paper | Here |
/// |---|---|
/// | N, N⁰_tree | `entries`, `leaves` |
/// | β⁰₀, α⁰₀ | `size` and `access` of the first slice |
/// | β_L0, α_L0 | `size`, `access` |
pub fn two_class_leaves(leaves: f64, entries: f64, slices: &[Slice]) -> Vec<BlockClass> {
    let class = |size: f64, access: f64| BlockClass { blocks: size * leaves, shares: vec![access] };
    let [hottest, _, ..] = slices else { return vec![class(1.0, 1.0)] };
    let per_leaf = snap(hottest.size * entries / leaves);
    let size = per_leaf.fract();
    if size == 0.0 || leaves <= 1.0 {
        return vec![class(1.0, 1.0)];
    }
    let access =
        if per_leaf < 1.0 { hottest.access + size * (1.0 - hottest.access) } else { size * per_leaf.ceil() / per_leaf };
    vec![class(size, access), class(1.0 - size, 1.0 - access)]
}
