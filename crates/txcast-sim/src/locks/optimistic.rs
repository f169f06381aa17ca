//! Optimistic validation.
//!
//! A run is doomed if a commit that wrote one of its items had begun by the run's end, and had not ended when the run
//! accessed that item. Checking this at the run's end needs no list of each item's readers.

use rustc_hash::FxHashMap;

use crate::draw::Lock;

#[derive(Debug, Default)]
pub(crate) struct Validator {
    /// The number of commits that have ended.
    clock: u64,
    /// For each item written lately, the clock after its last commit, or `u64::MAX` during one.
    written: FxHashMap<u64, u64>,
    /// The size at which `written` is next rid of what no running transaction can have missed.
    purge_at: usize,
    runs: Vec<Vec<Access>>,
}

#[derive(Clone, Copy, Debug)]
struct Access {
    item: u64,
    clock: u64,
    writes: bool,
}

impl Validator {
    #[inline]
    pub(crate) fn access(&mut self, owner: u32, lock: &Lock) {
        if self.runs.len() <= owner as usize {
            self.runs.resize_with(owner as usize + 1, Vec::new);
        }
        self.runs[owner as usize].push(Access { item: lock.item, clock: self.clock, writes: lock.exclusive });
    }

    /// Starts a run's commit, or forgets a doomed run and gives `false`.
    pub(crate) fn begin_commit(&mut self, owner: u32) -> bool {
        let Some(run) = self.runs.get_mut(owner as usize) else { return true };
        if run.iter().any(|access| self.written.get(&access.item).is_some_and(|&end| end > access.clock)) {
            run.clear();
            return false;
        }
        run.retain(|access| access.writes);
        self.written.extend(run.iter().map(|access| (access.item, u64::MAX)));
        true
    }

    pub(crate) fn end_commit(&mut self, owner: u32) {
        let Some(run) = self.runs.get_mut(owner as usize) else { return };
        self.clock += 1;
        for access in run.drain(..) {
            self.written.insert(access.item, self.clock);
        }
        if self.written.len() > self.purge_at {
            let oldest = self.runs.iter().filter_map(|run| run.first()).map(|access| access.clock).min();
            let oldest = oldest.unwrap_or(self.clock);
            self.written.retain(|_, &mut end| end > oldest);
            self.purge_at = 2 * self.written.len() + self.runs.len() + 32;
        }
    }
}
