//! The load, as the queues of one round see it.

use txcast_system::{Arrivals, System};

/// A load to solve for.
#[derive(Clone, Copy)]
pub(crate) enum Drive {
    /// Transactions a second, over all nodes.
    Open(f64),
    Closed(Clients),
}

#[derive(Clone, Copy)]
pub(crate) struct Clients {
    /// On the node in question, and on all. Neither need be whole.
    pub(crate) local: f64,
    pub(crate) total: f64,
    pub(crate) think: f64,
}

impl Drive {
    /// Its rate if each transaction took `alone` and never waited.
    pub(crate) fn most(self, alone: f64) -> f64 {
        match self {
            Self::Open(rate) => rate,
            Self::Closed(clients) => clients.total / (alone + clients.think).max(1e-12),
        }
    }
    /// The spec's own, without its `max_concurrency`.
    pub(crate) fn of(system: &System) -> Self {
        match system.load.arrivals {
            Arrivals::Open { rate } => Self::Open(rate.0),
            Arrivals::Closed { clients, think_time } => {
                let (total, nodes) = (f64::from(clients), f64::from(system.nodes));
                // Where they do not divide evenly, more clients are on the fuller nodes.
                let (fewest, extra) = ((total / nodes).floor(), total % nodes);
                let local = (extra * (fewest + 1.0).powi(2) + (nodes - extra) * fewest * fewest) / total;
                Self::Closed(Clients { local, total, think: think_time.0 })
            }
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Crowd {
    pub(crate) clients: Option<Clients>,
    /// Transactions a second, over all nodes.
    pub(crate) rate: f64,
    /// From one of a client's transactions to its next.
    pub(super) cycle: f64,
    /// The response time without any waiting.
    pub(super) response: f64,
    ceiling: f64,
}

impl Crowd {
    pub(super) fn new(drive: Drive, response: f64, alone: f64, ceiling: f64) -> Self {
        let mut crowd = Self { clients: None, rate: 0.0, cycle: 0.0, response: alone, ceiling };
        match drive {
            Drive::Open(rate) => crowd.rate = rate,
            Drive::Closed(clients) => {
                crowd.clients = Some(clients);
                crowd.lengthen(response + clients.think);
            }
        }
        crowd
    }

    /// Lets the stations that come later in a round see what the earlier ones have found.
    pub(super) fn lengthen(&mut self, time: f64) {
        if let Some(clients) = self.clients {
            self.cycle = (self.cycle + time).max(self.response + clients.think);
            self.rate = (clients.total / self.cycle).min(self.ceiling);
        }
    }

    /// The share of the load that is not one's own.
    pub(super) fn others(&self) -> f64 {
        self.clients.map_or(1.0, |clients| (1.0 - 1.0 / clients.total).max(0.0))
    }

    /// The other transactions that one's own node runs in a second.
    pub(super) fn neighbours(&self, system: &System) -> f64 {
        self.rate / f64::from(system.nodes) * self.clients.map_or(1.0, |clients| (1.0 - 1.0 / clients.local).max(0.0))
    }
}
