//! `txcast import`.
