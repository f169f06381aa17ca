//! From steps to reaches: how many picks go into which space, and by what law.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use txcast_models::skew::{Spread, distinct_blocks};
use txcast_system::{
    FileContent, Granularity, Growth, Insert, LockMode, Lookup, Order, Protocol, Reference, RowAction, Scan, Skew,
    Step, System, Table,
};

use super::spread::{Picking, Source, Target, picking};
use super::{Stage, TouchKind};

/// Blocks or rows that are divided into classes together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Space {
    pub(super) file: usize,
    pub(super) region: Region,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Region {
    /// The heap blocks that hold rows.
    Heap,
    /// The heap blocks beyond those, which only a scan reads.
    Slack,
    /// The rows themselves, to be locked.
    Rows,
    /// A level of a B-tree, counted from the leaves.
    Level(usize),
    /// A partition of a plain file.
    Partition(usize),
    /// The last block of a heap, or of a level below the root.
    Last(usize),
    /// Blocks that inserts create.
    Created,
}

/// Independent picks from one space.
#[derive(Clone, Debug)]
pub(super) struct Reach {
    pub(super) transaction: usize,
    pub(super) stage: usize,
    pub(super) kind: TouchKind,
    pub(super) picking: Picking,
    pub(super) picks: f64,
    /// Different cells in each.
    pub(super) per_pick: f64,
    /// Whether those are neighbours.
    pub(super) adjacent: bool,
    /// Whether they are the picks of an earlier step again.
    pub(super) again: bool,
    /// References to each cell of a pick.
    pub(super) pins: f64,
    /// The shares of the picks that dirty, and that lock in each mode.
    pub(super) dirty: f64,
    pub(super) shared: f64,
    pub(super) exclusive: f64,
    /// See [`super::Touch::conflict_share`].
    pub(super) conflict_share: f64,
    /// The share of the cells that affinity steers to the node's own part.
    pub(super) steered: f64,
}

pub(super) type Reaches = IndexMap<Space, Vec<Reach>, FxBuildHasher>;

/// The parts that affinity cuts `size` rows or blocks into.
pub(super) fn parts(system: &System, size: u64) -> f64 {
    if system.sharing.affinity.is_some() && size >= u64::from(system.nodes) { f64::from(system.nodes) } else { 1.0 }
}

pub(super) fn heap_blocks(table: &Table) -> f64 {
    (table.rows as f64 / table.rows_per_block - 1e-6).ceil().max(1.0)
}

/// Each transaction's stages, still without touches or locks, and the reaches into each space in their order.
pub(super) fn gather(system: &System) -> (Vec<Vec<Stage>>, Reaches) {
    let mut gatherer = Gatherer { system, transaction: 0, stages: Vec::new(), reaches: Reaches::default() };
    let mut transactions = Vec::with_capacity(system.transactions.len());
    for (i, transaction) in system.transactions.iter().enumerate() {
        gatherer.transaction = i;
        for (position, step) in transaction.steps.iter().enumerate() {
            match step {
                Step::Cpu(time) | Step::Pause(time) if time.0 == 0.0 => {}
                Step::Cpu(cpu) => gatherer.stages.push(Stage { cpu: *cpu, ..Stage::default() }),
                Step::Pause(pause) => gatherer.stages.push(Stage { pause: *pause, ..Stage::default() }),
                Step::Reference(reference) => gatherer.reference(reference),
                Step::Lookup(lookup) => gatherer.lookup(lookup, &transaction.steps[..position]),
                Step::Insert(insert) => gatherer.insert(insert),
                Step::Scan(scan) => gatherer.scan(scan),
            }
        }
        transactions.push(std::mem::take(&mut gatherer.stages));
    }
    (transactions, gatherer.reaches)
}

struct Gatherer<'a> {
    system: &'a System,
    transaction: usize,
    stages: Vec<Stage>,
    reaches: Reaches,
}

impl<'a> Gatherer<'a> {
    fn begin_stage(&mut self) {
        self.stages.push(Stage::default());
    }

    /// Picks of one cell each in the present stage, which neither lock nor dirty.
    fn reach(&self, picks: f64) -> Reach {
        Reach {
            transaction: self.transaction,
            stage: self.stages.len() - 1,
            kind: TouchKind::Plain,
            picking: Picking::UNIFORM,
            picks,
            per_pick: 1.0,
            adjacent: true,
            again: false,
            pins: 1.0,
            dirty: 0.0,
            shared: 0.0,
            exclusive: 0.0,
            conflict_share: 0.0,
            steered: 1.0,
        }
    }

    fn add(&mut self, file: usize, region: Region, reach: Reach) {
        if reach.picks > 0.0 {
            self.reaches.entry(Space { file, region }).or_default().push(reach);
        }
    }

    fn locks_blocks(&self) -> bool {
        let concurrency = self.system.concurrency;
        concurrency.protocol != Protocol::None && concurrency.granularity == Granularity::Block
    }

    fn reference(&mut self, step: &Reference) {
        let FileContent::Plain(file) = &self.system.files[step.file].content else { return };
        let concurrency = self.system.concurrency;
        let locks = f64::from(concurrency.protocol != Protocol::None);
        self.begin_stage();
        for (i, partition) in file.partitions.iter().enumerate() {
            let dirty = step.update.unwrap_or(partition.update).0;
            let shared = locks * f64::from(concurrency.readers_lock) * (1.0 - dirty);
            let skew = step.skew.as_ref().unwrap_or(&partition.skew).clone();
            let items = (partition.blocks as f64 / parts(self.system, partition.blocks)).floor();
            let reach = Reach {
                picking: Picking { skew, items, spread: Spread::Clustered },
                dirty,
                shared,
                exclusive: locks * dirty,
                conflict_share: shared + locks * dirty,

                ..self.reach(step.count * partition.access.0)
            };
            self.add(step.file, Region::Partition(i), reach);
        }
    }

    fn scan(&mut self, scan: &Scan) {
        let file = &self.system.files[scan.file];
        let regions = match &file.content {
            FileContent::Plain(plain) => (0..plain.partitions.len()).map(Region::Partition).collect(),
            _ => vec![Region::Heap, Region::Slack],
        };
        self.begin_stage();
        let kind = TouchKind::Scan(scan.ring.map(|ring| (ring as f64 / file.blocks as f64).min(1.0)));
        for region in regions {
            self.add(scan.file, region, Reach { kind, steered: 0.0, ..self.reach(1.0) });
        }
    }

    /// How `source` falls on `cells` blocks of `table` in `order`.
    fn falls(&self, table: &Table, source: Source<'_>, order: Option<Order>, cells: f64, per_pick: f64) -> Picking {
        let parts = parts(self.system, table.rows);
        // An index in another order has all parts in each of its blocks.
        let cells = if order.is_none_or(|order| order.id == table.order.id) { (cells / parts).max(1.0) } else { cells };
        picking(Source { rows: source.rows / parts, ..source }, Target { order, cells, per_pick })
    }

    /// From the root of an index to the leaves that hold the runs; `levels` of it, counted from the leaves.
    fn descend(&mut self, table: &Table, index: usize, levels: usize, source: Source<'_>, leaf: &Reach) {
        let index = &table.indexes[index];
        for (level, &blocks) in index.levels.iter().enumerate().take(levels) {
            let blocks = blocks as f64;
            let further = if level == 0 { (source.run - 1.0) * blocks / table.rows as f64 } else { 0.0 };
            let per_pick = (1.0 + further).min(blocks);
            let mut reach = Reach {
                picking: self.falls(table, source, Some(index.order), blocks, per_pick),
                per_pick,

                ..leaf.clone()
            };
            if level > 0 {
                reach.dirty = 0.0;
                reach.kind = if leaf.kind == TouchKind::Leaf { TouchKind::Descent } else { leaf.kind };
            }
            self.add(index.file, Region::Level(level), reach);
        }
    }

    fn lookup(&mut self, lookup: &'a Lookup, earlier: &[Step]) {
        let table = &self.system.tables[lookup.table];
        let order = lookup.index.map_or(table.order, |index| table.indexes[index].order);
        let source = Source { skew: &lookup.skew, order, run: lookup.rows, rows: table.rows as f64 };
        let same_rows = lookup.same_rows_as.map_or(&[][..], |first| &earlier[first..]).iter().enumerate();
        let same_rows = same_rows.filter_map(|(i, step)| match step {
            Step::Lookup(other) if i == 0 || other.same_rows_as == lookup.same_rows_as => Some(other),
            _ => None,
        });
        let (held, dirtied) = same_rows.fold((LockMode::None, false), |(held, dirtied), other| {
            (held.max(other.lock), dirtied || other.action != RowAction::Read)
        });
        let dirty = f64::from(lookup.action != RowAction::Read && !dirtied);
        let lock = if lookup.lock > held { lookup.lock } else { LockMode::None };

        self.begin_stage();
        let again = lookup.same_rows_as.is_some();
        let picks = Reach { again, ..self.reach(lookup.times) };
        if let Some(index) = lookup.index {
            let leaf = Reach { kind: TouchKind::Leaf, dirty: if lookup.fetch { 0.0 } else { dirty }, ..picks.clone() };
            self.descend(table, index, lookup.levels, source, &leaf);
        }
        if lookup.fetch {
            // A lone lookup holds no lock while it descends.
            if lookup.times <= 1.0 && lookup.levels > 0 && lock != LockMode::None {
                self.begin_stage();
            }
            self.fetch(table, source, lock, Reach { stage: self.stages.len() - 1, dirty, ..picks.clone() });
        }
        if let RowAction::Write { remove_from, add_to } = &lookup.action {
            self.maintain(table, lookup, source, remove_from, add_to);
        }
    }

    fn fetch(&mut self, table: &Table, source: Source<'_>, lock: LockMode, picks: Reach) {
        let (rows, blocks) = (table.rows as f64, heap_blocks(table));
        let per_pick = if table.rows_per_block < 1.0 {
            source.run / table.rows_per_block
        } else if source.order.id == table.order.id {
            1.0 + (source.run - 1.0) / table.rows_per_block
        } else {
            distinct_blocks(rows, blocks, source.run)
        };
        let per_pick = per_pick.clamp(1.0, blocks);
        // In another order, only the value that was drawn lies in the chosen part. Its neighbours lie in all.
        let steered =
            if source.order.id == table.order.id { 1.0 } else { (source.order.group as f64 / source.run).min(1.0) };
        let picks =
            Reach { steered, adjacent: source.order.id == table.order.id || table.rows_per_block < 1.0, ..picks };
        let locked = |reach| Reach {
            shared: f64::from(lock == LockMode::Shared),
            exclusive: f64::from(lock == LockMode::Exclusive),
            ..reach
        };
        let mut heap = Reach {
            picking: self.falls(table, source, Some(table.order), blocks, per_pick),
            per_pick,
            ..picks.clone()
        };
        if self.locks_blocks() && lock != LockMode::None {
            heap = Reach { conflict_share: 1.0, ..locked(heap) };
        } else if lock != LockMode::None {
            heap.conflict_share = (source.run / per_pick / table.rows_per_block.min(rows)).min(1.0);
            let picking = self.falls(table, source, None, rows, source.run);
            self.add(table.file, Region::Rows, locked(Reach { picking, per_pick: source.run, again: false, ..picks }));
        }
        self.add(table.file, Region::Heap, heap);
    }

    fn maintain(
        &mut self,
        table: &Table,
        lookup: &Lookup,
        source: Source<'_>,
        remove_from: &[usize],
        add_to: &[usize],
    ) {
        if remove_from.is_empty() && add_to.is_empty() {
            return;
        }
        self.begin_stage();
        let each_row = Reach { dirty: 1.0, ..self.reach(lookup.times * lookup.rows) };
        for &index in remove_from {
            // The entries that the lookup came through are at hand, and lie together.
            let (source, reach) = if lookup.index == Some(index) {
                (source, Reach { picks: lookup.times, pins: lookup.rows, again: true, ..each_row.clone() })
            } else {
                (Source { run: 1.0, ..source }, each_row.clone())
            };

            self.descend(table, index, usize::MAX, source, &reach);
        }
        for &index in add_to {
            self.descend(table, index, usize::MAX, Source { skew: &Skew::Uniform, run: 1.0, ..source }, &each_row);
        }
    }

    fn insert(&mut self, insert: &Insert) {
        let table = &self.system.tables[insert.table];
        let source = |order: Order| {
            let skew = if order.group > 1 { &insert.skew } else { &Skew::Uniform };
            Source { skew, order, run: 1.0, rows: table.rows as f64 }
        };
        let exclusive = f64::from(self.locks_blocks());
        self.begin_stage();
        let each_row = Reach { dirty: 1.0, ..self.reach(insert.rows) };
        if table.indexes.iter().any(|index| index.order.id == table.order.id && index.growth == Growth::Random) {
            let lock = if self.locks_blocks() { LockMode::Exclusive } else { LockMode::None };
            self.fetch(table, source(table.order), lock, each_row);
        } else {
            self.append(table.file, insert.rows, table.rows_per_block, exclusive);
        }
        for (i, index) in table.indexes.iter().enumerate() {
            self.begin_stage();
            let each_row = Reach { dirty: 1.0, ..self.reach(insert.rows) };
            if index.growth == Growth::Random {
                self.descend(table, i, usize::MAX, source(index.order), &each_row);
                self.add(
                    index.file,
                    Region::Created,
                    Reach { dirty: 1.0, ..self.reach(insert.rows / index.entries_per_leaf) },
                );
                continue;
            }
            self.append(index.file, insert.rows, index.entries_per_leaf, exclusive);
            for (level, &blocks) in index.levels.iter().enumerate().skip(1) {
                let region = if blocks == 1 { Region::Level(level) } else { Region::Last(level) };
                self.add(index.file, region, Reach { pins: insert.rows.max(1.0), ..self.reach(insert.rows.min(1.0)) });
            }
        }
    }

    /// `rows` go into a file's last block, which a new one replaces after every `per_block`.
    fn append(&mut self, file: usize, rows: f64, per_block: f64, exclusive: f64) {
        let created = rows / per_block;
        self.add(file, Region::Created, Reach { dirty: 1.0, ..self.reach(created) });
        if per_block > 1.0 {
            // A transaction finds the old last block, unless its first row starts a new one.
            let picks = rows.min(1.0) * (1.0 - 1.0 / per_block);
            let pins = (rows - created) / picks;
            self.add(
                file,
                Region::Last(0),
                Reach { pins, dirty: 1.0, exclusive, conflict_share: exclusive, ..self.reach(picks) },
            );
        }
    }
}
