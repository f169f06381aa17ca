//! The blocks that a set of rows lies in.

/// The expected number of distinct blocks that hold `picked` distinct rows, drawn at random from `rows` rows in
/// `blocks` blocks. The arguments need not be whole, and the time does not depend on them.
///
/// **Reference:** Yao, *Approximating block accesses in database organizations* (1977): a block of r rows is missed
/// with the chance C(rows - r, picked) / C(rows, picked).
pub fn distinct_blocks(rows: f64, blocks: f64, picked: f64) -> f64 {
    if picked <= 0.0 || rows <= 0.0 || blocks <= 0.0 {
        return 0.0;
    }
    let (picked, per_block) = (picked.min(rows), rows / blocks);
    if per_block <= 1.0 {
        return picked / per_block;
    }
    if picked <= 1.0 {
        return picked;
    }
    if picked >= rows - per_block + 1.0 {
        return blocks;
    }
    let ln_missed = if rows < 1e4 {
        let ln_factorial = |n: f64| libm::lgamma(n + 1.0);
        ln_factorial(rows - per_block) - ln_factorial(rows - per_block - picked) + ln_factorial(rows - picked)
            - ln_factorial(rows)
    } else {
        // Those four terms would cancel. The product has `few` factors, and the middle one stands for them all.
        let (few, many) = (picked.min(per_block), picked.max(per_block));
        few * (-many / (rows - (few - 1.0) / 2.0)).ln_1p()
    };
    (-blocks * ln_missed.exp_m1()).min(picked)
}
