//! Row skew, turned into classes of blocks.
