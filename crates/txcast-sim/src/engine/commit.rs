//! The end of a run: an abort, or the commit with its messages and its log.

use txcast_system::Protocol;

use super::transaction::{Stage, Transaction};
use super::world::{Flow, World};
use crate::machine::Event;

/// A writer is held back while a disk has more background writes waiting than this, as when a database runs out of
/// clean frames. Otherwise a load could outrun its disk for ever.
const LONGEST_BACKLOG: usize = 512;

impl World<'_> {
    pub(super) fn end_run(&mut self, transaction: &mut Transaction) -> Flow {
        if self.system.concurrency.protocol == Protocol::Optimistic && !self.validator.begin_commit(transaction.id) {
            return self.abort(transaction);
        }
        self.count_run(transaction, false);
        transaction.commit_began = self.now;
        let costs = &self.system.costs;
        if transaction.updated.is_empty() {
            transaction.stage = Stage::Release;
            return self.compute(transaction, costs.commit.0);
        }
        self.storage.commit(transaction.node, &mut transaction.updated, self.now);
        self.write_back();
        transaction.ios_left = costs.commit_ios.into();
        transaction.stage = if self.system.nodes > 1 { Stage::Announce } else { Stage::Log };
        self.compute(transaction, costs.commit.0 + f64::from(self.system.nodes - 1) * costs.commit_per_remote_node.0)
    }

    pub(super) fn abort(&mut self, transaction: &mut Transaction) -> Flow {
        self.count_run(transaction, true);
        self.aborts_since_commit += 1;
        transaction.first_abort.get_or_insert(self.now);
        transaction.rewind();
        transaction.stage = Stage::Next;
        if transaction.last_abort.replace(self.now) == Some(self.now) {
            self.parked.push(transaction.id);
        } else {
            // Even without a backoff, those who got its locks go first.
            self.calendar.enter(self.now + self.system.concurrency.backoff.0, Event::Wake(transaction.id));
        }
        Flow::Wait
    }

    pub(super) fn announce(&mut self, transaction: &mut Transaction) -> Flow {
        transaction.stage = Stage::Broadcast;
        self.compute(transaction, self.system.costs.message.0)
    }

    pub(super) fn broadcast(&mut self, transaction: &mut Transaction) -> Flow {
        (0..self.cpus.len()).filter(|&node| node != transaction.node).for_each(|node| self.receive(node));
        transaction.stage = Stage::Log;
        self.sleep_until(transaction.id, self.now + self.round_trip())
    }

    pub(super) fn log(&mut self, transaction: &mut Transaction) -> Flow {
        if transaction.ios_left == 0 || self.system.disks.is_empty() {
            transaction.stage = Stage::Release;
            return Flow::Go;
        }
        transaction.ios_left -= 1;
        if !self.system.log.group_commit {
            let end = self.flush();
            return self.await_io(transaction.id, end);
        }
        let log = &mut self.logs[transaction.node];
        log.waiting.push(transaction.id);
        if log.flushing.is_empty() {
            self.flush_group(transaction.node);
        }
        Flow::Wait
    }

    /// Ends a node's flush. Those whom it served go on first, so that one with another flush to make joins the next.
    pub(super) fn end_flush(&mut self, node: usize) -> Option<u32> {
        let log = &mut self.logs[node];
        if log.flushing.len() > 1 {
            self.calendar.enter(self.now, Event::Flush(node as u32));
            return log.flushing.pop();
        }
        log.flushing.clear();
        if !log.waiting.is_empty() {
            self.flush_group(node);
        }
        None
    }

    pub(super) fn release(&mut self, transaction: &mut Transaction) -> Flow {
        match self.system.concurrency.protocol {
            Protocol::TwoPhaseLocking => self.release_locks(transaction),
            Protocol::Optimistic => self.validator.end_commit(transaction.id),
            Protocol::None => {}
        }
        self.aborts_since_commit = 0;
        for id in self.parked.drain(..) {
            self.calendar.enter(self.now, Event::Wake(id));
        }
        transaction.stage = Stage::Done;
        if transaction.updated.is_empty() {
            return Flow::Go;
        }
        let backlogs = self.disks.iter().map(|disk| &disk.backlog);
        let relief = backlogs.filter_map(|starts| starts.get(starts.len().checked_sub(LONGEST_BACKLOG + 1)?));
        self.sleep_until(transaction.id, relief.fold(0.0, |latest, &start| start.max(latest)))
    }

    pub(super) fn release_locks(&mut self, transaction: &mut Transaction) {
        self.count_lock_time(transaction);
        transaction.lock_mark.1 = 0;
        self.locks.release(transaction.id, |waiter| self.calendar.enter(self.now, Event::Wake(waiter)));
    }

    fn count_run(&mut self, transaction: &mut Transaction, aborted: bool) {
        let (conflicts, rerun) = (&mut self.tally.classes[transaction.class].conflicts, transaction.is_rerun());
        conflicts.runs[usize::from(rerun)] += 1;
        conflicts.aborts[usize::from(rerun)] += u64::from(aborted);
        if !rerun {
            transaction.first_run = transaction.time;
        }
    }

    /// Queues one write to the log, and gives its end.
    fn flush(&mut self) -> f64 {
        let (disk, time) = (self.system.log.disk, self.system.disks[self.system.log.disk].service_time.0);
        self.tally.disks[disk].log_seconds += time;
        self.request(disk, time) + time
    }

    fn flush_group(&mut self, node: usize) {
        let log = &mut self.logs[node];
        // The list is served from its end. The entry that stays at the front marks the flush as under way.
        log.flushing.push(u32::MAX);
        log.flushing.extend(log.waiting.drain(..).rev());
        let end = self.flush();
        self.calendar.enter(end, Event::Flush(node as u32));
    }
}
