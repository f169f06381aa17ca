//! `txcast trace`.
