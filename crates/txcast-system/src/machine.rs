//! Processors, disks, and the network between nodes.

use crate::{Probability, Seconds};

/// The processors of one node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cpu {
    /// Above 0. With `n` bursts present, the node does `min(n, cores)` seconds of work a second.
    pub cores: f64,
    /// Who runs when there are more bursts than cores.
    pub scheduling: Scheduling,
}

/// Who runs when there are more bursts than cores.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheduling {
    /// The oldest `ceil(cores)` bursts. A transaction joins the back of the queue for each burst.
    Fcfs,
    /// All of them, at the same speed, as under an operating system's short time slices.
    Shared,
}

/// A disk or an array that all nodes share, with constant service times and one first-come queue.
#[derive(Clone, Debug, PartialEq)]
pub struct Disk {
    /// Its name in the spec.
    pub name: String,
    /// The time of one request.
    pub service_time: Seconds,
    /// The time of one block that a scan reads.
    pub sequential_time: Seconds,
    /// Requests served at once. `None` never queues.
    pub count: Option<u32>,
}

/// Where commits are written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Log {
    /// The disk that holds it.
    pub disk: usize,
    /// If so, a node has one flush under way at a time, and the next serves every commit that arrived meanwhile.
    /// Otherwise each commit makes its own.
    pub group_commit: bool,
}

/// How nodes work together. With one node, all of it is off.
///
/// A commit invalidates the other nodes' copies of the blocks that it updated. Unless `remote_reads` is set or there
/// is a shared second level, it also writes those blocks to their disks, in the background.
///
/// A *round trip* is a delay of twice `latency`. It costs the sender a burst of [`crate::Costs::message`], and each
/// receiver another in the background. A commit that wrote makes one, with every other node as a receiver.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sharing {
    /// One way across the network.
    pub latency: Seconds,
    /// If set, the data has one part per node, and this share of a node's accesses goes to its own. The rest go to
    /// the other parts with equal chance.
    ///
    /// A table's part is a consecutive stretch of `floor(rows / nodes)` positions in storage order, with ranks,
    /// skew and order of its own, as if it were the whole table. An index in another order interleaves the parts. A plain
    /// file has each partition split likewise. Whatever has fewer rows or blocks than there are nodes is not split,
    /// and scans read every part.
    pub affinity: Option<Probability>,
    /// Whether a miss is served by a round trip to a node that has the block, as in Oracle RAC. A dirty block then
    /// stays with the node that last updated it, until that node evicts it or a checkpoint comes.
    pub remote_reads: bool,
    /// Whether a 2PL lock request starts with a round trip, unless the node is the item's master. Under affinity a
    /// node is the master of its own part; otherwise of one item in `nodes`.
    pub global_locks: bool,
}
