//! The waits at processors, disks and the log, for one round of the fixed point.

use txcast_models::queue::{Bursts, Servers, Wait, closed_wait, erlang_c, open_constant_wait, open_wait};
use txcast_system::{Scheduling, System};

use super::demands::Demand;
use super::fixed_point::Overloaded;
use super::{Crowd, Outcome};

/// The processors of one node.
#[derive(Clone, Copy, Default)]
pub(crate) struct CpuQueue {
    /// Cores at work.
    pub(crate) busy: f64,
    /// All the waiting of an average transaction, with the chance and the spread of one burst's.
    pub(crate) wait: Wait,
    /// The wait of a burst that starts a run, of one inside a run, and for each second of computing.
    pub(super) per_burst: [f64; 2],
    pub(super) per_second: f64,
    /// Bursts that wait, as an arrival sees them.
    pub(super) crowding: f64,
    /// How long the queue remembers its length.
    pub(crate) memory: f64,
}

/// One disk. Requests and times are those of an average transaction.
#[derive(Clone, Copy, Default)]
pub(crate) struct DiskQueue {
    /// Those that the transaction waits for.
    pub(crate) requests: f64,
    pub(crate) time: f64,
    /// Pairs of those in one transaction.
    pairs: f64,
    /// Blocks written in the background.
    pub(crate) writes: f64,
    pub(crate) wait: Wait,
    /// Requests that wait, as an arrival sees them.
    pub(super) crowding: f64,
}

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

#[derive(Clone, Default)]
pub(crate) struct Stations {
    pub(crate) cpu: CpuQueue,
    pub(crate) disks: Vec<DiskQueue>,
    pub(crate) log: LogQueue,
}

/// The CPU time of an average transaction: its own, and what it causes elsewhere.
pub(crate) fn cpu_demand(demands: &[Demand], outcomes: &[Outcome]) -> (f64, f64) {
    demands.iter().zip(outcomes).fold((0.0, 0.0), |(own, other), (demand, outcome)| {
        let cpu = demand.cpu(outcome.reruns, outcome.reloaded);
        (own + demand.share * cpu.0, other + demand.share * cpu.1)
    })
}

impl Stations {
    /// Adds up each disk's requests. Flushes count among them unless they are grouped.
    pub(crate) fn load_disks(&mut self, system: &System, demands: &[Demand], outcomes: &[Outcome]) {
        self.disks.iter_mut().for_each(|disk| (disk.requests, disk.time, disk.pairs) = (0.0, 0.0, 0.0));
        for (demand, outcome) in demands.iter().zip(outcomes) {
            let mut earlier = (usize::MAX, 0.0);
            for work in demand.disk_work(outcome.reloaded) {
                let disk = &mut self.disks[work.disk];
                let before = if earlier.0 == work.disk { earlier.1 } else { 0.0 };
                disk.requests += demand.share * work.requests;
                disk.time += demand.share * work.time;
                disk.pairs += demand.share * work.requests * (before + (work.requests - 1.0).max(0.0) / 2.0);
                earlier = (work.disk, before + work.requests);
            }
            if system.costs.commit_ios > 0 && !system.log.group_commit {
                let flushes = demand.share * demand.writes * f64::from(system.costs.commit_ios);
                let disk = &mut self.disks[system.log.disk];
                disk.requests += flushes;
                disk.time += flushes * system.disks[system.log.disk].service_time.0;
                disk.pairs += if earlier.0 == system.log.disk { flushes * earlier.1 } else { 0.0 };
            }
        }
    }

    /// `last_wait` is the waiting for cores that the crowd's cycle includes.
    pub(super) fn queue_for_cpu(
        &mut self,
        system: &System,
        demands: &[Demand],
        outcomes: &[Outcome],
        crowd: &mut Crowd,
        last_wait: f64,
    ) -> Result<(), Overloaded> {
        let (own, background) = cpu_demand(demands, outcomes);
        let busy = crowd.rate / f64::from(system.nodes) * (own + background);
        let cores = system.cpu.cores;
        if busy >= cores && crowd.clients.is_none() {
            return Err(Overloaded);
        }
        self.cpu = CpuQueue { busy: busy.min(cores), ..CpuQueue::default() };
        if own <= 0.0 {
            return Ok(());
        }
        let utilization = (busy / cores).min(1.0);
        // Waiting in proportion to these weights, the bursts are as if all alike and `weight / own` times as variable.
        let (weights, weight, run) = match system.cpu.scheduling {
            Scheduling::Shared => ([0.0; 2], own, own),
            Scheduling::Fcfs => first_come(system, demands, outcomes, utilization),
        };
        let mut wait = match crowd.clients {
            None => open_wait(cores, busy, weight),
            Some(clients) => {
                let service = own / cores.min(1.0);
                let away = (crowd.cycle - service - last_wait).max(0.0);
                let servers = Servers::Pooled(cores.max(1.0));
                let wait = closed_wait(clients.local * (1.0 + background / own), away, service, weight / own, servers);
                crowd.lengthen(wait.mean - last_wait);
                wait
            }
        };
        if system.cpu.scheduling == Scheduling::Shared {
            // All share the delay, so it varies only with the number present.
            wait.spread = (wait.spread - 1.0 / (1.0 + wait.mean / own * cores / wait.chance.max(1e-300))).max(0.0);
        }
        let stretch = wait.mean / weight;
        let crowding = stretch * cores.max(1.0) * cores.min(1.0);
        let relaxation = (1.0 + crowding / wait.chance.max(1e-300)).powi(2).min(1.0 / (1.0 - utilization).powi(2));
        self.cpu = CpuQueue {
            wait,
            per_burst: weights.map(|weight| weight * stretch),
            per_second: if system.cpu.scheduling == Scheduling::Shared { stretch } else { 0.0 },
            crowding,
            memory: run / cores * (1.0 + utilization) * relaxation,
            ..self.cpu
        };
        Ok(())
    }

    /// `last_wait` is the wait of one request that the crowd's cycle includes.
    pub(super) fn queue_for_disk(
        &mut self,
        system: &System,
        disk: usize,
        crowd: &mut Crowd,
        last_wait: f64,
    ) -> Result<(), Overloaded> {
        let (stated, queue) = (&system.disks[disk], &mut self.disks[disk]);
        (queue.wait, queue.crowding) = (Wait::NONE, 0.0);
        let (requests, time) = (queue.requests + queue.writes, queue.time + queue.writes * stated.service_time.0);
        let Some(servers) = stated.count.map(f64::from).filter(|_| time > 0.0) else { return Ok(()) };
        let (service, busy) = (time / requests, crowd.rate * time);
        let variability = queue.variability(service, (busy / servers).min(1.0), servers, crowd.response);
        queue.wait = match crowd.clients {
            None if busy >= servers => return Err(Overloaded),
            None => open_constant_wait(servers, busy, service, variability),
            Some(clients) => {
                // Background writes come as if from further clients like these.
                let visits = queue.requests.max(requests / 100.0);
                let away = (crowd.cycle / visits - service - last_wait).max(0.0);
                let wait = closed_wait(
                    clients.total * requests / visits,
                    away,
                    service,
                    variability,
                    Servers::Pooled(servers),
                );
                crowd.lengthen(queue.requests * (wait.mean - last_wait));
                wait
            }
        };
        queue.crowding = queue.wait.mean * servers / (service * variability);
        Ok(())
    }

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
            let blocked = if data_busy > 0.0 || nodes >= servers { blocked } else { 0.0 };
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

impl DiskQueue {
    /// ½ for lone requests. A transaction that comes back before the queue has forgotten it brings that towards 1.
    fn variability(&self, service: f64, utilization: f64, servers: f64, response: f64) -> f64 {
        if self.pairs <= 0.0 {
            return 0.5;
        }
        let gap = (response - self.time).max(0.0) / self.requests.max(1.0);
        let memory = service / (servers * (1.0 - utilization).powi(2)).max(1e-9);
        let (remembered, following) = (memory / (memory + gap), self.pairs / (self.requests + self.writes));
        1.0 - 0.5 / (1.0 + following * remembered / (1.0 + following * (1.0 - remembered)))
    }
}

/// The weights of the two kinds of burst, their sum over an average transaction, and the mean work of a run.
fn first_come(system: &System, demands: &[Demand], outcomes: &[Outcome], utilization: f64) -> ([f64; 2], f64, f64) {
    let mut sums = Bursts::default();
    let (mut bursts, mut starts, mut background) = (0.0, 0.0, 0.0);
    for (demand, outcome) in demands.iter().zip(outcomes) {
        sums.add(&demand.runs[0], demand.share);
        sums.add(&demand.runs[1], demand.share * outcome.reruns);
        let parts = [(&demand.base, 1.0 + outcome.reruns), (&demand.missing, 1.0 + outcome.reloaded)];
        for (work, times) in parts.into_iter().chain([(&demand.setup().base, 1.0), (&demand.commit().base, 1.0)]) {
            bursts += demand.share * times * work.bursts;
            starts += demand.share * times * work.starts;
            background += demand.share * times * work.background_cpu;
        }
    }
    let squares = background * system.costs.message.0;
    sums.add(&Bursts { work: [background, 0.0], work_left: [background, 0.0], squares, weighted_left: squares }, 1.0);
    let weights = sums.waits(utilization);
    let weight = starts * weights[0] + (bursts - starts).max(0.0) * weights[1];
    (weights, weight.max(1e-300), sums.weighted_left / (sums.work[0] + sums.work[1]))
}
