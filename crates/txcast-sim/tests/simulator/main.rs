//! The simulator against closed forms, another simulator, and PostgreSQL as measured.

mod buffers;
mod control;
mod locks;
mod queues;
mod sharing;
mod support;
mod tables;
