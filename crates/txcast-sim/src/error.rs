//! Why a system cannot be simulated.

/// Why a system cannot be simulated. Each message gives the way out.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The options ask for no transactions.
    #[error("there is nothing to measure in 0 transactions; ask for at least 1")]
    NoTransactions,
    /// The precision is not between 0 and 1.
    #[error("a precision of {}% cannot be run to; give one above 0% and below 100%, such as 1%", .0 * 100.0)]
    Precision(f64),
    /// The buffers would not fit in memory.
    #[error(
        "the buffers are too large to warm up: they would hold {blocks} blocks over all nodes, and the simulator \
         takes {limit}. Divide the data and the buffers by the same factor, such as {}, which keeps hit ratios about \
         the same; or use `txcast predict`, whose cost does not grow with size",
        .blocks.div_ceil(*.limit / 8).next_power_of_two()
    )]
    BuffersTooLarge {
        /// The blocks that the buffers would hold.
        blocks: u64,
        /// The most that they may.
        limit: u64,
    },
    /// The buffers fill too slowly.
    #[error(
        "the buffers are too large to warm up: at the rate at which they fill it would take over {references} \
         references. Divide the data and the buffers by the same factor, which keeps hit ratios about the same; or \
         use `txcast predict`, whose cost does not grow with size"
    )]
    WarmUpTooLong {
        /// The most references that warm-up may take.
        references: u64,
    },
    /// Rows and blocks cannot all be numbered.
    #[error("the data is too large to simulate; divide it and the buffers by the same factor, or use `txcast predict`")]
    DataTooLarge,
    /// One transaction is too much work.
    #[error(
        "transaction `{name}` is too long to simulate: it takes about {steps} references and locks, and the \
         simulator takes {limit}. Divide its rows, the data and the buffers by the same factor, or use `txcast predict`"
    )]
    TransactionTooLong {
        /// Its name.
        name: String,
        /// Its references and locks.
        steps: u64,
        /// The most that it may have.
        limit: u64,
    },
    /// The running transactions would not fit in memory.
    #[error(
        "the load is too large to simulate: about {population} transactions would be under way at once, and there \
         is room for {limit}. Divide the load and the hardware by the same factor, or use `txcast predict`"
    )]
    LoadTooLarge {
        /// The transactions under way at once.
        population: u64,
        /// The most that there may be.
        limit: u64,
    },
    /// There are too many nodes to keep state for.
    #[error("the simulator takes at most {limit} nodes; use fewer, or `txcast predict`")]
    TooManyNodes {
        /// The most that there may be.
        limit: u32,
    },
    /// A closed load goes round without time passing.
    #[error(
        "the clients neither think nor spend any time in a transaction, so their throughput has no limit; give \
         `load.think_time`, a `cpu` step or `internal.costs` a time above zero"
    )]
    Timeless,
    /// A measured profile under a policy that its references cannot be made up for.
    #[error(
        "file `{file}` comes from a trace's profile, from which the simulator can make up references that are true \
         to LRU but not to `{policy}`. Set the buffer's policy to `lru`, or run the trace itself with `txcast trace \
         replay --policy {policy}`"
    )]
    ProfileNeedsLru {
        /// The file with the profile.
        file: String,
        /// The policy of its pool.
        policy: &'static str,
    },
    /// The watcher stopped the run before any transaction had been timed.
    #[error("interrupted during warm-up, before anything was measured")]
    Interrupted,
}
