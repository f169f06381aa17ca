//! `txcast report` and `txcast check`.
