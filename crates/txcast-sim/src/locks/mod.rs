//! Concurrency control. Transactions are known by their place among the running ones.

mod optimistic;
mod two_phase;

pub(crate) use optimistic::Validator;
pub(crate) use two_phase::{Answer, LockTable};
