//! Scans that flood a pool.
//!
//! A scan references each block as a Poisson stream would, but all of them at once. So T is no longer steady: it is
//! long between scans, and cut short by each one. Under LRU, a block of age t is resident if the blocks referenced
//! since, with the whole of each file that was scanned in that time, fit in the pool. A scan's own block has only
//! part of its file behind it. Summing over the sets of scans gives the chance that a block of age t is resident,
//! and a hit ratio is the mean of that over the gaps between references.
//!
//! Scans are taken to be over in an instant, and not to overlap.

use txcast_system::figures::Warning;
use txcast_system::{Locality, Policy, Pool};

use super::characteristic::{self, Model};
use super::class::{Class, Refusal, Residency, Solution};
use super::root::{FOREVER, happens};

/// A file below this share of the pool does not flood it.
const SMALL: f64 = 0.02;
/// A file that is scanned this often within T is always resident, and does not flood either.
const FREQUENT: f64 = 14.0;
/// The most scans that are followed together. The work doubles with each.
const MOST_FLOODS: usize = 4;
/// Stretches of age, on a logarithmic scale.
const STRETCHES: usize = 128;

#[derive(Clone, Copy, Debug)]
struct Flood {
    scan: usize,
    rate: f64,
    blocks: f64,
}

/// The default model: [`characteristic::solve`], corrected for the scans that flood the pool.
pub(super) fn solve(pool: &Pool, classes: &[Class], scans: &[f64]) -> Result<Solution, Refusal> {
    let mut solution = characteristic::solve(pool, classes, scans)?;
    if scans.is_empty() || solution.horizon.is_infinite() {
        return Ok(solution);
    }
    let frames = pool.frames as f64;
    let lru = Pool { policy: Policy::Lru, ..pool.clone() };
    let steady =
        if pool.policy == Policy::Lru { solution.clone() } else { characteristic::solve(&lru, classes, scans)? };
    let mut floods = floods(frames, steady.horizon, classes, scans);
    let crowded = floods.iter().skip(MOST_FLOODS).map(|flood| flood.blocks).sum::<f64>() > 0.25 * frames;
    floods.truncate(MOST_FLOODS);
    if floods.is_empty() {
        return Ok(solution);
    }
    let flooded = flooded_lru(&lru, classes, scans, &floods, &steady)?;
    // The other policies are moved as LRU is. RANDOM keeps some of everything, however it comes.
    let like_lru = if pool.policy == Policy::Random { 0.5 } else { 1.0 };
    for ((own, steady), flooded) in solution.classes.iter_mut().zip(&steady.classes).zip(&flooded) {
        let moved = |own: f64, steady: f64, flooded: f64| own + like_lru * (shifted(own, steady, flooded) - own);
        own.hit = moved(own.hit, steady.hit, flooded.hit);
        own.scan_hit = moved(own.scan_hit, steady.scan_hit, flooded.scan_hit);
        own.resident *=
            if steady.resident > 0.0 { 1.0 + like_lru * (flooded.resident / steady.resident - 1.0) } else { 1.0 };
    }
    refill(frames, classes, &mut solution.classes);
    if crowded || (pool.policy != Policy::Lru && floods[0].blocks > 0.25 * frames) {
        let cause =
            if crowded { format!("more than {MOST_FLOODS} files") } else { format!("`{}`", pool.policy.name()) };
        let message = format!(
            "scans of {:.0} blocks flood a pool of {frames}, which is modelled only roughly for {cause}; \
             check the hit ratios with `txcast simulate`",
            floods[0].blocks
        );
        solution.warnings.push(Warning::new("rough-scan", message));
    }
    Ok(solution)
}

/// The scans that flood the pool, largest first.
fn floods(frames: f64, horizon: f64, classes: &[Class], scans: &[f64]) -> Vec<Flood> {
    let mut floods: Vec<Flood> =
        scans.iter().enumerate().map(|(scan, &rate)| Flood { scan, rate, blocks: 0.0 }).collect();
    for class in classes {
        if let Some(flood) = class.scan.and_then(|scan| floods.get_mut(scan)) {
            flood.blocks += class.blocks;
        }
    }
    floods.retain(|flood| {
        flood.rate > 0.0 && flood.blocks > (SMALL * frames).max(1.0) && flood.rate * horizon < FREQUENT
    });
    floods.sort_by(|a, b| b.blocks.total_cmp(&a.blocks));
    floods
}

/// `own`, with its hits or its misses cut in the proportion that takes `steady` to `flooded`.
fn shifted(own: f64, steady: f64, flooded: f64) -> f64 {
    if flooded < steady {
        own - (steady - flooded) * (own / steady).min(1.0)
    } else if flooded > steady {
        own + (flooded - steady) * ((1.0 - own) / (1.0 - steady)).min(1.0)
    } else {
        own
    }
}

/// Spreads the error of integration, so that the resident blocks fill the pool and none is counted twice.
fn refill(frames: f64, classes: &[Class], residencies: &mut [Residency]) {
    let room = |class: &Class, residency: &Residency| {
        if class.new_blocks || residency.resident == 0.0 {
            residency.resident
        } else {
            class.blocks - residency.resident
        }
    };
    for (class, residency) in classes.iter().zip(&mut *residencies).filter(|(class, _)| !class.new_blocks) {
        residency.resident = residency.resident.min(class.blocks);
    }
    let resident: f64 = residencies.iter().map(|residency| residency.resident).sum();
    let all_room: f64 = classes.iter().zip(&*residencies).map(|(class, residency)| room(class, residency)).sum();
    for (class, residency) in classes.iter().zip(residencies) {
        let share = if resident < frames { room(class, residency) / all_room } else { residency.resident / resident };
        residency.resident += (frames - resident) * share;
    }
}

/// The pool between scans, and the chance that a block of each age is still in it.
struct Ages<'a> {
    floods: &'a [Flood],
    edges: Vec<f64>,
    /// At each edge, every class without the floods.
    calm: Vec<Vec<Residency>>,
    /// At each edge, the frames that those leave free.
    free: Vec<f64>,
    /// At each edge, the blocks that each flood would add to them.
    added: Vec<[f64; MOST_FLOODS]>,
}

/// Who is looked for, and what is known about the scans since its last reference.
#[derive(Clone, Copy, PartialEq)]
enum Since {
    /// A block of a file that does not flood.
    Anything,
    /// This flood has not come.
    Not(usize),
    /// This flood has passed over a random part of its file.
    Part(usize),
    /// This flood has passed over all of its file.
    Whole(usize),
}

impl<'a> Ages<'a> {
    fn new(pool: &Pool, classes: &[Class], scans: &[f64], floods: &'a [Flood], steady: f64) -> Result<Self, Refusal> {
        let mut others = scans.to_vec();
        floods.iter().for_each(|flood| others[flood.scan] = 0.0);
        let model = Model::new(pool, classes, &others)?;
        let frames = pool.frames as f64;
        let slowest = floods.iter().map(|flood| flood.rate).fold(f64::MAX, f64::min);
        let fastest = floods.iter().map(|flood| flood.rate).fold(0.0, f64::max);
        let oldest = model.fill_time(frames, Some(steady))?.min((30.0 / slowest).max(4.0 * steady));
        let youngest = 0.003 * steady.min(1.0 / fastest).min(oldest);
        let edge = |i: usize| youngest * (oldest / youngest).powf(i as f64 / STRETCHES as f64);
        let edges: Vec<f64> = [0.0].into_iter().chain((0..=STRETCHES).map(edge)).collect();
        let calm: Vec<Vec<Residency>> = edges.iter().map(|&age| model.at(age).classes).collect();
        let added = |calm: &Vec<Residency>| {
            let mut added = [0.0; MOST_FLOODS];
            for (class, residency) in classes.iter().zip(calm) {
                if let Some(flood) = flood_of(class, floods) {
                    added[flood] += class.blocks - residency.resident;
                }
            }
            added
        };
        let free = calm.iter().map(|calm| frames - calm.iter().map(|residency| residency.resident).sum::<f64>());
        Ok(Self { floods, edges, free: free.collect(), added: calm.iter().map(added).collect(), calm })
    }

    /// For each stretch of age, the chance that a block is still resident.
    fn survival(&self, since: Since) -> Vec<f64> {
        let stretch = |i: usize| {
            let age = 0.5 * (self.edges[i] + self.edges[i + 1]);
            let mut came = [0.0; MOST_FLOODS];
            self.floods.iter().zip(&mut came).for_each(|(flood, came)| *came = happens(flood.rate * age));
            match since {
                Since::Anything => {}
                Since::Not(flood) | Since::Part(flood) => came[flood] = 0.0,
                Since::Whole(flood) => came[flood] = 1.0,
            }
            let of_set = |set: usize| {
                let has = |flood: usize| set >> flood & 1 == 1;
                let chance: f64 =
                    (0..self.floods.len()).map(|f| if has(f) { came[f] } else { 1.0 - came[f] }).product();
                let left = |i: usize| {
                    self.free[i] - (0..MOST_FLOODS).filter(|&f| has(f)).map(|f| self.added[i][f]).sum::<f64>()
                };
                let (before, after) = (left(i), left(i + 1));
                let fits = if after >= 0.0 { 1.0 } else { before.max(0.0) / (before.max(0.0) - after) };
                let part = match since {
                    Since::Part(f) => (before.max(0.0) + after.max(0.0)) / (self.added[i][f] + self.added[i + 1][f]),
                    _ => 1.0,
                };
                chance * fits * part.min(1.0)
            };
            (0..1 << self.floods.len()).map(of_set).sum()
        };
        (0..self.edges.len() - 1).map(stretch).collect()
    }

    /// The chance that the last event, at `rate` in all, was recent enough for the block to have survived.
    fn recent(&self, rate: f64, survival: &[f64]) -> f64 {
        let within: Vec<f64> = self.edges.iter().map(|age| happens(rate * age)).collect();
        within.windows(2).zip(survival).map(|(pair, survives)| (pair[1] - pair[0]) * survives).sum()
    }
}

fn flood_of(class: &Class, floods: &[Flood]) -> Option<usize> {
    floods.iter().position(|flood| Some(flood.scan) == class.scan)
}

fn flooded_lru(
    pool: &Pool,
    classes: &[Class],
    scans: &[f64],
    floods: &[Flood],
    steady: &Solution,
) -> Result<Vec<Residency>, Refusal> {
    let ages = Ages::new(pool, classes, scans, floods, steady.horizon.min(FOREVER))?;
    let bystander = ages.survival(Since::Anything);
    let own =
        |flood: usize| [Since::Not(flood), Since::Part(flood), Since::Whole(flood)].map(|since| ages.survival(since));
    let own: Vec<[Vec<f64>; 3]> = (0..floods.len()).map(own).collect();
    let residency = |(i, class): (usize, &Class)| {
        // What a class gains between two ages, it has with the chance that blocks of that age survive.
        let mean = |figure: fn(&Residency) -> f64| {
            let gains = ages.calm.windows(2).map(|pair| figure(&pair[1][i]) - figure(&pair[0][i]));
            figure(&ages.calm[0][i]) + gains.zip(&bystander).map(|(gain, survives)| gain * survives).sum::<f64>()
        };
        let calm = Residency {
            hit: mean(|r| r.hit),
            scan_hit: mean(|r| r.scan_hit),
            resident: mean(|r| r.resident),
            rereferences: 0.0,
        };
        let Some(flood) = flood_of(class, floods) else { return calm };
        let [not, part, whole] = &own[flood];
        let (visits, scans) = (class.rate, floods[flood].rate);
        let events = visits + scans + class.invalidation;
        let after = |rate: f64, survival: &[f64]| rate / events * ages.recent(events, survival);
        let present = after(visits, not) + after(scans, part);
        Residency {
            hit: if class.locality == Locality::Independent { present } else { present.max(calm.hit) },
            scan_hit: after(visits, part) + after(scans, whole),
            ..Residency::independent(class.blocks, present)
        }
    };
    Ok(classes.iter().enumerate().map(residency).collect())
}
