//! The discrete-event simulator that checks the models of txcast.
