//! Buffers that keep real state, for the simulator and trace replay of txcast.
