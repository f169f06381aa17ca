//! `txcast simulate` and `txcast validate`.
