//! Solves a lowered txcast system; sweeps and plans.
//!
//! It is a part of [`txcast`](https://docs.rs/txcast), which is the crate to depend on.

mod buffering;
mod case;
mod model;
mod predict;

pub use buffering::{PoolClasses, pool_classes};
pub use case::Case;
pub use predict::{buffer, predict};
