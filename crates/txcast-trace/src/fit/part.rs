//! The profile of one string of references: a whole trace, or one file's part of it.

use std::collections::BTreeMap;

use rayon::prelude::*;
use txcast_spec::profile::{FileProfile, REPLAYED};
use txcast_system::Policy;

use super::errors::{self, Replayed};
use super::frequencies::Frequencies;
use super::working_set::{self, WorkingSet};
use super::{Errors, FitOptions, curves, laws};
use crate::curve::exact;
use crate::error::Result;
use crate::replay::{ReplayOptions, run};
use crate::spool::Spool;
use crate::summary::round_sizes;

pub(super) struct Fitter<'a> {
    pub(super) options: &'a FitOptions,
    pub(super) has_writes: bool,
    pub(super) on_pass: &'a (dyn Fn() + Sync),
}

impl Fitter<'_> {
    /// `span` is the file's size, as far as its ids show it.
    pub(super) fn fit(&self, spool: &Spool, span: f64) -> Result<(FileProfile, Errors)> {
        let mut file = FileProfile::default();
        (file.references, file.blocks) = (spool.references, spool.blocks as u64);
        self.add_skew(spool, &mut file)?;
        self.add_working_set(spool, &mut file)?;
        let sizes = match self.options.sizes.as_slice() {
            [] => round_sizes(file.blocks).collect(),
            sizes => sizes.to_vec(),
        };
        let replayed = self.add_curves(spool, &sizes, &mut file)?;
        let models = errors::of_models(&file, span.max(file.blocks as f64), &replayed);
        Ok((file, Errors { file: None, sizes_blocks: sizes, models }))
    }

    fn add_skew(&self, spool: &Spool, file: &mut FileProfile) -> Result<()> {
        let frequencies = Frequencies::of(spool)?;
        file.writes = self.has_writes.then_some(frequencies.writes);
        file.skew_classes = frequencies.classes();
        file.zipf = laws::zipf(&frequencies);
        file.bradford_zipf = laws::bradford_zipf(&frequencies);
        Ok(())
    }

    fn add_working_set(&self, spool: &Spool, file: &mut FileProfile) -> Result<()> {
        let measure = |window| WorkingSet::measure(spool, window).inspect(|_| (self.on_pass)());
        let sets = working_set::windows(spool.references).into_par_iter().map(measure).collect::<Result<Vec<_>>>()?;
        file.working_set = sets.iter().map(WorkingSet::point).collect();
        let stated = self.options.tau.filter(|&tau| tau < spool.references).map(measure).transpose()?;
        let sets = working_set::telling(&sets);
        let at_tau = stated.as_ref().or_else(|| working_set::choose_tau(sets));
        file.easton = at_tau.and_then(|set| set.easton(working_set::is_level(sets, set)));
        Ok(())
    }

    /// Gives the replayed miss ratios at `sizes` as well.
    fn add_curves(&self, spool: &Spool, sizes: &[u64], file: &mut FileProfile) -> Result<Vec<Replayed>> {
        let (lru, blocks) = (exact::of_spool(spool, 0)?, file.blocks);
        let ratio = |misses: u64| misses as f64 / spool.references as f64;
        let lru_point = |index: usize| (index as u64 + 1, ratio(lru.at(index as u64 + 1)));
        file.miss_ratio.insert(Policy::Lru.name().to_owned(), curves::thin(spool.blocks, lru_point));

        let replay = |policy, frames| {
            let counts = run::on_spool(spool, policy, frames, &ReplayOptions::default())?;
            (self.on_pass)();
            Ok(ratio(counts.misses))
        };
        let mut first: Vec<_> = round_sizes(blocks).chain([1, blocks]).collect();
        first.sort_unstable();
        first.dedup();
        let mut random = BTreeMap::new();
        for policy in
            REPLAYED.into_iter().filter(|policy| *policy == Policy::Random || self.options.policies.contains(policy))
        {
            let points = curves::explore(&first, |frames| replay(policy, frames))?;
            file.miss_ratio.insert(policy.name().to_owned(), curves::thin_replayed(&points));
            if policy == Policy::Random {
                random = points;
            }
        }
        let case = |&frames: &u64| {
            let random =
                random.get(&frames.min(blocks)).map_or_else(|| replay(Policy::Random, frames), |&ratio| Ok(ratio))?;
            Ok(Replayed { frames, lru: ratio(lru.at(frames)), random })
        };
        sizes.par_iter().map(case).collect()
    }
}
