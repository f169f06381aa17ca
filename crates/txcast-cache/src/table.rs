//! From a block's key to its frame.

use rustc_hash::FxHashMap;

use crate::Frame;

#[derive(Clone, Debug, Default)]
pub(crate) struct Table {
    /// For each small key, its frame plus one, or 0. Pages of zeros cost nothing until they are written.
    dense: Vec<u32>,
    sparse: FxHashMap<u64, u32>,
}

impl Table {
    pub(crate) fn with_dense_keys(bound: u64) -> Self {
        Self { dense: vec![0; bound.min(u32::MAX.into()) as usize], sparse: FxHashMap::default() }
    }

    #[inline]
    pub(crate) fn get(&self, key: u64) -> Option<Frame> {
        match self.dense_index(key) {
            Some(index) => (self.dense[index] as Frame).checked_sub(1),
            None => self.sparse.get(&key).map(|&frame| frame as Frame),
        }
    }

    #[inline]
    pub(crate) fn insert(&mut self, key: u64, frame: Frame) {
        match self.dense_index(key) {
            Some(index) => self.dense[index] = frame as u32 + 1,
            None => _ = self.sparse.insert(key, frame as u32),
        }
    }

    #[inline]
    pub(crate) fn remove(&mut self, key: u64) {
        match self.dense_index(key) {
            Some(index) => self.dense[index] = 0,
            None => _ = self.sparse.remove(&key),
        }
    }

    #[inline]
    fn dense_index(&self, key: u64) -> Option<usize> {
        (key < self.dense.len() as u64).then_some(key as usize)
    }
}
