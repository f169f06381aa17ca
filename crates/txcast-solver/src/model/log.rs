//! The wait for the log under group commit, for one round of the fixed point.

use txcast_models::queue::{Wait, erlang_c};
use txcast_system::System;

use super::{Crowd, Stations};

/// The log of one node.
#[derive(Clone, Copy, Default)]
pub(crate) struct LogQueue {
    /// A commit's wait for the flush before its own.
    pub(crate) wait: Wait,
    /// A flush's wait for the disk.
    pub(crate) disk_wait: f64,
    /// With group commit, flushes in a second.
    pub(crate) flush_rate: f64,
}

impl Stations {
    /// With group commit. `last` is the log as the crowd's cycle includes it.
    pub(super) fn queue_for_log(&mut self, system: &System, commits: f64, crowd: &mut Crowd, last: (f64, f64)) {
        let (last_wait, last_disk_wait) = last;
        let disk = &system.disks[system.log.disk];
        let flush = disk.service_time.0 + last_disk_wait;
        if flush <= 0.0 {
            return;
        }
        let (busy, seen, residual) = match crowd.clients {
            None => {
                let arrivals = crowd.rate / f64::from(system.nodes) * commits * flush;
                let busy = arrivals / (arrivals + (-arrivals).exp());
                (busy, busy, 0.5)
            }
            Some(clients) => {
                let cycle = (crowd.cycle / commits).max(flush + last_wait);
                let elsewhere = 1.0 - (flush + last_wait) / cycle;
                // A client that comes back at once finds the next flush just begun.
                let away = (elsewhere * cycle / flush).clamp(1e-9, 1e4);
                let seen = 1.0 - elsewhere.powf((clients.local - 1.0).max(0.0));
                (1.0 - elsewhere.powf(clients.local), seen, -1.0 / (-1.0 / away).exp_m1() - away)
            }
        };
        let wait = Wait { mean: seen * residual * flush, chance: seen, spread: 1.0 / 3.0 };
        self.log = LogQueue { wait, disk_wait: 0.0, flush_rate: busy / flush };
        if let Some(servers) = disk.count {
            self.share_log_disk(system, f64::from(servers), crowd, last_disk_wait);
        }
        crowd.lengthen(commits * (wait.mean + self.log.disk_wait - last_wait - last_disk_wait));
    }

    /// Each node's flushes are one closed customer among the disk's other requests.
    fn share_log_disk(&mut self, system: &System, servers: f64, crowd: &mut Crowd, last_disk_wait: f64) {
        let (service, nodes) = (system.disks[system.log.disk].service_time.0, f64::from(system.nodes));
        let queue = &mut self.disks[system.log.disk];
        let data_busy = (crowd.rate * (queue.time + queue.writes * service)).min(servers);
        let (in_service, queued) = (self.log.flush_rate * service, self.log.flush_rate * last_disk_wait);
        // What the flushes of this many nodes put before a request: one in service, and those in the queue.
        let ahead = |nodes: f64| {
            let blocked = erlang_c(servers, data_busy + nodes * in_service).min(1.0) - erlang_c(servers, data_busy);
            let blocked = if data_busy > 0.0 || nodes >= servers { blocked.max(0.0) } else { 0.0 };
            service * (blocked / (servers + 1.0) + nodes * queued / servers)
        };
        // Each request that waits holds up those behind it, unless all the clients are already there.
        let at_disk =
            crowd.clients.map_or(0.0, |_| (queue.requests * (queue.wait.mean + service) / crowd.cycle).min(1.0));
        let added = ahead(nodes) / (1.0 - data_busy / servers * (1.0 - at_disk)).max(1e-3);
        self.log.disk_wait = queue.wait.mean + added * data_busy / servers + ahead(nodes - 1.0);
        queue.wait.mean += added;
        queue.wait.chance = erlang_c(servers, data_busy + nodes * in_service);
        crowd.lengthen(queue.requests * added);
    }
}
