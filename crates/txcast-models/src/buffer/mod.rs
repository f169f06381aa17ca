//! Hit ratios of a buffer pool.
