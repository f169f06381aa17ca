//! What happens next. Events at the same time happen in the order in which they were entered.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Event {
    /// This transaction's wait is over.
    Wake(u32),
    /// A transaction arrives at this node.
    Arrival(u32),
    /// This node's flush of the log ends.
    Flush(u32),
    /// This node's alarm goes off.
    Alarm(u32),
}

/// The time, a serial number and the event, packed so that one comparison orders two entries. The bits of times that
/// are not negative are in the same order as the times.
type Entry = u128;

const KIND_SHIFT: u32 = 30;

#[derive(Debug)]
pub(crate) struct Calendar {
    entries: BinaryHeap<Reverse<Entry>>,
    /// The entry made last. It is often the next to happen, and then never goes through the heap.
    newest: Option<Entry>,
    serial: u32,
    /// One alarm per node that can be moved, as the leaves of a tournament whose winner is at 1.
    alarms: Vec<(f64, u32)>,
}

impl Calendar {
    pub(crate) fn new(nodes: usize) -> Self {
        let alarms = vec![(f64::INFINITY, 0); 2 * nodes.next_power_of_two()];
        Self { entries: BinaryHeap::new(), newest: None, serial: 0, alarms }
    }

    #[inline]
    pub(crate) fn enter(&mut self, time: f64, event: Event) {
        let what = match event {
            Event::Wake(id) => id,
            Event::Arrival(node) => 1 << KIND_SHIFT | node,
            Event::Flush(node) => 2 << KIND_SHIFT | node,
            Event::Alarm(node) => 3 << KIND_SHIFT | node,
        };
        self.serial = self.serial.wrapping_add(1);
        let entry = Entry::from(time.to_bits()) << 64 | Entry::from(self.serial) << 32 | Entry::from(what);
        if let Some(earlier) = self.newest.replace(entry) {
            self.entries.push(Reverse(earlier));
        }
    }

    /// Moves a node's alarm. Infinity turns it off.
    pub(crate) fn set_alarm(&mut self, node: usize, time: f64) {
        let mut at = self.alarms.len() / 2 + node;
        self.alarms[at] = (time, node as u32);
        while at > 1 {
            at /= 2;
            let (left, right) = (self.alarms[2 * at], self.alarms[2 * at + 1]);
            self.alarms[at] = if right.0 < left.0 { right } else { left };
        }
    }

    /// Takes the next event. An alarm stays set until it is moved.
    #[inline]
    pub(crate) fn next(&mut self) -> Option<(f64, Event)> {
        let first = self.entries.peek().map_or(Entry::MAX, |first| first.0);
        let entry = self.newest.map_or(first, |newest| newest.min(first));
        let (alarm, node) = self.alarms[1];
        if alarm.to_bits() <= (entry >> 64) as u64 {
            return alarm.is_finite().then_some((alarm, Event::Alarm(node)));
        }
        match self.newest.take() {
            None => drop(self.entries.pop()),
            Some(newest) if newest != entry => *self.entries.peek_mut()? = Reverse(newest),
            Some(_) => {}
        }
        let who = entry as u32 & ((1 << KIND_SHIFT) - 1);
        let event = match entry as u32 >> KIND_SHIFT {
            0 => Event::Wake(who),
            1 => Event::Arrival(who),
            2 => Event::Flush(who),
            _ => Event::Alarm(who),
        };
        Some((f64::from_bits((entry >> 64) as u64), event))
    }
}
