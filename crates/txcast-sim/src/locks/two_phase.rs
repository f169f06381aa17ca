//! Lock queues in order of arrival, with deadlock detection.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::draw::Lock;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Answer {
    /// The requester has it already.
    Held,
    Granted,
    /// The requester is in the queue, until a release names it.
    Wait,
    /// Waiting would close a cycle.
    Deadlock,
}

#[derive(Debug, Default)]
pub(crate) struct LockTable {
    by_item: FxHashMap<u64, u32>,
    queues: Vec<Queue>,
    unused: Vec<u32>,
    owners: Vec<Owner>,
    searches: u64,
    /// Holders that searches have looked at, since this was last taken.
    pub(crate) searched: u64,
    stack: Vec<u32>,
}

#[derive(Debug, Default)]
struct Queue {
    item: u64,
    segment: u32,
    exclusive: bool,
    holders: Vec<u32>,
    /// Each with whether it wants the lock exclusively.
    waiters: VecDeque<(u32, bool)>,
    /// The last search for a cycle that came here.
    visited: u64,
}

#[derive(Debug, Default)]
struct Owner {
    held: Vec<u32>,
    waits_in: Option<u32>,
}

impl LockTable {
    pub(crate) fn holds(&self, owner: u32, lock: &Lock) -> bool {
        let queue = self.by_item.get(&lock.item).map(|&queue| &self.queues[queue as usize]);
        queue.is_some_and(|queue| (queue.exclusive || !lock.exclusive) && queue.holders.contains(&owner))
    }

    /// The number of locks that `owner` has.
    #[inline]
    pub(crate) fn held(&self, owner: u32) -> usize {
        self.owners.get(owner as usize).map_or(0, |owner| owner.held.len())
    }

    #[inline]
    pub(crate) fn request(&mut self, owner: u32, lock: &Lock) -> Answer {
        if self.owners.len() <= owner as usize {
            self.owners.resize_with(owner as usize + 1, Owner::default);
        }
        let number = *self.by_item.entry(lock.item).or_insert_with(|| {
            self.unused.pop().unwrap_or_else(|| {
                self.queues.push(Queue::default());
                self.queues.len() as u32 - 1
            })
        });
        let queue = &mut self.queues[number as usize];
        if queue.holders.is_empty()
            || !lock.exclusive && !queue.exclusive && queue.waiters.is_empty() && !queue.holders.contains(&owner)
        {
            (queue.item, queue.segment, queue.exclusive) = (lock.item, lock.segment, lock.exclusive);
            queue.holders.push(owner);
            self.owners[owner as usize].held.push(number);
            return Answer::Granted;
        }
        self.contend(owner, lock.exclusive, number)
    }

    /// Releases all of `owner`'s locks, and calls `wake` with each waiter that gets one.
    pub(crate) fn release(&mut self, owner: u32, mut wake: impl FnMut(u32)) {
        while let Some(number) = self.owners.get_mut(owner as usize).and_then(|owner| owner.held.pop()) {
            let queue = &mut self.queues[number as usize];
            queue.holders.retain(|&holder| holder != owner);
            while let Some(&(waiter, exclusive)) = queue.waiters.front() {
                let upgrades = queue.holders == [waiter];
                let conflicts = (exclusive || queue.exclusive) && !queue.holders.is_empty();
                if conflicts && !upgrades {
                    break;
                }
                queue.waiters.pop_front();
                queue.exclusive = exclusive;
                if !upgrades {
                    queue.holders.push(waiter);
                    self.owners[waiter as usize].held.push(number);
                }
                self.owners[waiter as usize].waits_in = None;
                wake(waiter);
            }
            if queue.holders.is_empty() {
                self.by_item.remove(&queue.item);
                self.unused.push(number);
            }
        }
    }

    /// For each waiter, the segment of the lock at the head of its chain of waits: the one whose holder is running.
    pub(crate) fn causes_of_waits(&self) -> impl Iterator<Item = usize> {
        self.owners.iter().filter_map(|owner| owner.waits_in).map(|mut number| {
            for _ in 0..self.owners.len() {
                let holders = self.queues[number as usize].holders.iter();
                let mut awaited = holders.filter_map(|&holder| self.owners[holder as usize].waits_in);
                let Some(further) = awaited.find(|&further| further != number) else { break };
                number = further;
            }
            self.queues[number as usize].segment as usize
        })
    }

    fn contend(&mut self, owner: u32, exclusive: bool, number: u32) -> Answer {
        let queue = &mut self.queues[number as usize];
        let holds = queue.holders.contains(&owner);
        if holds && (queue.exclusive || !exclusive) {
            return Answer::Held;
        }
        if holds && queue.holders.len() == 1 {
            queue.exclusive = true;
            return Answer::Granted;
        }
        if self.closes_cycle(owner, number) {
            return Answer::Deadlock;
        }
        // An upgrade goes first: everyone in the queue waits for its shared lock anyway.
        let waiters = &mut self.queues[number as usize].waiters;
        if holds {
            waiters.push_front((owner, true))
        } else {
            waiters.push_back((owner, exclusive))
        }
        self.owners[owner as usize].waits_in = Some(number);
        Answer::Wait
    }

    /// In a first-come queue every waiter waits, directly or not, for every holder. So a search need only go from a
    /// lock to its holders, and on to the locks that those wait for.
    fn closes_cycle(&mut self, requester: u32, wanted: u32) -> bool {
        if self.held(requester) == 0 {
            return false;
        }
        self.searches += 1;
        self.stack.clear();
        self.stack.extend(self.queues[wanted as usize].holders.iter().filter(|&&holder| holder != requester));
        while let Some(holder) = self.stack.pop() {
            self.searched += 1;
            if holder == requester {
                return true;
            }
            let Some(number) = self.owners[holder as usize].waits_in else { continue };
            let queue = &mut self.queues[number as usize];
            if std::mem::replace(&mut queue.visited, self.searches) != self.searches {
                self.stack.extend(&queue.holders);
            }
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::Answer::*;
    use super::*;

    fn ask(table: &mut LockTable, requests: &[(u32, u64, bool)]) -> Vec<Answer> {
        let lock = |item, exclusive| Lock { item, segment: 0, home: 0, exclusive };
        requests.iter().map(|&(owner, item, exclusive)| table.request(owner, &lock(item, exclusive))).collect()
    }

    fn release(table: &mut LockTable, owner: u32) -> Vec<u32> {
        let mut woken = vec![];
        table.release(owner, |waiter| woken.push(waiter));
        woken
    }

    #[test]
    fn a_reader_does_not_pass_a_waiting_writer() {
        let mut table = LockTable::default();
        let answers = ask(&mut table, &[(0, 7, false), (0, 7, false), (1, 7, true), (2, 7, false), (3, 7, false)]);
        assert_eq!(answers, [Granted, Held, Wait, Wait, Wait]);
        assert_eq!(release(&mut table, 0), [1]);
        assert_eq!(release(&mut table, 1), [2, 3]);
    }

    #[test]
    fn a_cycle_through_a_queue_is_found() {
        let mut table = LockTable::default();
        let answers = ask(&mut table, &[(0, 1, false), (2, 2, true), (1, 1, true), (2, 1, false), (0, 2, false)]);
        assert_eq!(answers, [Granted, Granted, Wait, Wait, Deadlock]);
    }

    #[test]
    fn the_second_of_two_upgrades_is_a_deadlock_and_the_first_then_goes_ahead() {
        let mut table = LockTable::default();
        let answers = ask(&mut table, &[(0, 1, false), (1, 1, false), (2, 1, true), (0, 1, true), (1, 1, true)]);
        assert_eq!(answers, [Granted, Granted, Wait, Wait, Deadlock]);
        assert_eq!(release(&mut table, 1), [0]);
        assert_eq!(release(&mut table, 0), [2]);
        assert!(release(&mut table, 2).is_empty() && table.by_item.is_empty());
    }
}
