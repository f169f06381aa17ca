//! What each transaction asks of the machine, from set-up to commit.

use txcast_layers::references::{References, Stage};
use txcast_models::queue::Bursts;
use txcast_system::{FileContent, Protocol, RowAction, Step, System, Transaction};

use super::work::{DiskWork, StageWork, Work};
use crate::buffering::Buffering;

/// One class of the mix.
#[derive(Clone)]
pub(crate) struct Demand {
    pub(crate) share: f64,
    /// Set-up, the stages of its steps, and commit.
    pub(crate) stages: Vec<StageWork>,
    /// The sums of the steps' stages.
    pub(crate) base: Work,
    pub(crate) missing: Work,
    /// The chance that it writes, and so flushes the log.
    pub(crate) writes: f64,
    /// The runs of bursts in a first run with set-up and commit, and in a rerun.
    pub(super) runs: [Bursts; 2],
}

impl Demand {
    pub(crate) fn setup(&self) -> &StageWork {
        &self.stages[0]
    }

    pub(crate) fn steps(&self) -> &[StageWork] {
        &self.stages[1..self.stages.len() - 1]
    }

    pub(crate) fn commit(&self) -> &StageWork {
        &self.stages[self.stages.len() - 1]
    }

    /// The sum of a first run's stages, with set-up and commit but without their I/O.
    pub(crate) fn whole(&self) -> Work {
        let mut whole = self.setup().base;
        [&self.base, &self.missing, &self.commit().base].into_iter().for_each(|work| whole.add(work, 1.0));
        whole
    }

    /// Its requests to disks, with `reloaded` times the first run's reads added by reruns.
    pub(crate) fn disk_work(&self, reloaded: f64) -> impl Iterator<Item = DiskWork> + '_ {
        let again = move |work: &DiskWork| DiskWork {
            requests: work.requests * (1.0 + reloaded),
            time: work.time * (1.0 + reloaded),
            ..*work
        };
        self.setup().disks.iter().copied().chain(self.steps().iter().flat_map(|stage| &stage.disks).map(again))
    }

    /// Its CPU time on its own node and on others, over `reruns` that add `reloaded` times the first run's misses.
    pub(crate) fn cpu(&self, reruns: f64, reloaded: f64) -> (f64, f64) {
        let parts = [
            (&self.setup().base, 1.0),
            (&self.commit().base, 1.0),
            (&self.base, 1.0 + reruns),
            (&self.missing, 1.0 + reloaded),
        ];
        parts.iter().fold((0.0, 0.0), |(own, other), (work, times)| {
            (own + times * work.cpu, other + times * work.background_cpu)
        })
    }
}

pub(super) fn of(system: &System, references: &References, buffering: &Buffering) -> Vec<Demand> {
    let transactions = system.transactions.iter().zip(&references.transactions);
    let mut demands: Vec<Demand> =
        transactions.map(|(transaction, stages)| demand(system, references, buffering, transaction, stages)).collect();
    if system.concurrency.protocol == Protocol::TwoPhaseLocking {
        lock_out(system, references, &mut demands);
    }
    demands
}

fn demand(
    system: &System,
    references: &References,
    buffering: &Buffering,
    transaction: &Transaction,
    steps: &[Stage],
) -> Demand {
    let (costs, writes) = (&system.costs, chance_of_writing(system, transaction));
    let mut setup = StageWork::default();
    setup.base.compute(1.0, costs.setup.0);
    if let Some(disk) = system.disks.first() {
        setup.read(0, costs.setup_ios, disk.service_time.0);
        setup.missing.fetches_variance = costs.setup_ios.fract() * (1.0 - costs.setup_ios.fract());
    }
    let mut commit = StageWork::default();
    let others = f64::from(system.nodes - 1);
    commit.base.compute(1.0 - writes, costs.commit.0);
    commit.base.compute(writes, costs.commit.0 + others * costs.commit_per_remote_node.0);
    if others > 0.0 {
        commit.base.send(system, writes, others);
        commit.base.network = writes * 2.0 * system.sharing.latency.0;
    }

    let mut stages = Vec::with_capacity(steps.len() + 2);
    stages.push(setup);
    stages.extend(steps.iter().map(|stage| StageWork::of(system, references, buffering, stage)));
    stages.push(commit);
    let mut demand = Demand {
        share: transaction.share.0,
        stages,
        base: Work::default(),
        missing: Work::default(),
        writes,
        runs: Default::default(),
    };
    for stage in &demand.stages[1..=steps.len()] {
        demand.base.add(&stage.base, 1.0);
        demand.missing.add(&stage.missing, 1.0);
    }
    demand
}

fn chance_of_writing(system: &System, transaction: &Transaction) -> f64 {
    let none_of =
        |count: f64, chance: f64| (1.0 - chance).max(0.0).powf(count.floor()) * (1.0 - count.fract() * chance);
    let clean = transaction.steps.iter().map(|step| match step {
        Step::Reference(step) => {
            let FileContent::Plain(file) = &system.files[step.file].content else { return 1.0 };
            none_of(
                step.count,
                file.partitions.iter().map(|part| part.access.0 * step.update.unwrap_or(part.update).0).sum(),
            )
        }
        Step::Lookup(step) if step.action != RowAction::Read => none_of(step.times, 1.0),
        Step::Insert(step) => none_of(step.rows, 1.0),
        _ => 1.0,
    });
    1.0 - clean.product::<f64>()
}

/// The chance that another run of the same stage needs an item that this one locks exclusively.
pub(super) fn collision(references: &References, stage: &Stage) -> f64 {
    let overlaps = stage.locks.iter().map(|locks| {
        locks.exclusive * (locks.exclusive + locks.shared) / locks.run / references.locks[locks.class].items
    });
    overlaps.sum::<f64>().min(1.0)
}

/// The holder of a hot row never queues behind the work of those who wait for that row. With one row, that is all work.
fn lock_out(system: &System, references: &References, demands: &mut [Demand]) {
    const NEGLIGIBLE: f64 = 1e-3;
    let ios = |stage: &StageWork| stage.disks.iter().map(|work| work.requests).sum::<f64>();
    let flushes = |demand: &Demand| demand.writes * f64::from(system.costs.commit_ios);
    let all_cpu: f64 = demands.iter().map(|demand| demand.share * demand.cpu(0.0, 0.0).0).sum();
    let all_ios: f64 = demands
        .iter()
        .map(|demand| demand.share * (demand.stages.iter().map(ios).sum::<f64>() + flushes(demand)))
        .sum();
    for (demand, stages) in demands.iter_mut().zip(&references.transactions) {
        let mut cpu_left = demand.cpu(0.0, 0.0).0 - demand.setup().base.cpu;
        let mut ios_left = demand.steps().iter().map(ios).sum::<f64>() + flushes(demand);
        let mut out = (0.0_f64, 0.0_f64);
        for (i, work) in demand.stages.iter_mut().enumerate().skip(1) {
            let kept_out = stages.get(i - 1).map_or(0.0, |stage| demand.share * collision(references, stage));
            if kept_out > NEGLIGIBLE {
                out = (
                    out.0.max(kept_out * cpu_left / all_cpu.max(1e-300)),
                    out.1.max(kept_out * ios_left / all_ios.max(1e-300)),
                );
            }
            (work.cpu_locked_out, work.io_locked_out) = (out.0.min(1.0), out.1.min(1.0));
            cpu_left -= work.base.cpu + work.missing.cpu;
            ios_left -= ios(work);
        }
    }
}
