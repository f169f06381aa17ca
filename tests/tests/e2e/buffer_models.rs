//! Each buffer model, from a spec.
