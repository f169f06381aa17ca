//! Classes of blocks with similar rates.

use super::bands::{Band, bands};
use super::law::Law;
use super::mixture::Mixture;

/// How the ranks of a law lie in the blocks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spread {
    /// Block `b` holds the stretch from `b / blocks` to `(b + 1) / blocks` of the ranks.
    Clustered,
    /// The ranks are cut into consecutive units, and each block holds some of them at random.
    Scattered {
        /// Streams of one order see the same units in a block. Different orders are independent.
        order: u32,
        /// How many units there are. The law may have more items than this, or fewer.
        units: f64,
        /// Units in a block. Below 1, a unit fills several blocks.
        per_block: f64,
    },
}

/// One step's accesses to one level of a file.
#[derive(Clone, Copy, Debug)]
pub struct Stream<'a> {
    /// Which ranks it goes to.
    pub law: &'a Law,
    /// Its rate. It only decides which blocks are alike.
    pub weight: f64,
    /// Where those ranks lie.
    pub spread: Spread,
}

/// Blocks with about the same rate.
#[derive(Clone, Debug, PartialEq)]
pub struct BlockClass {
    /// How many. With scattered streams it is an expectation, and need not be whole.
    pub blocks: f64,
    /// For each stream, the share of its accesses that goes to the class as a whole.
    pub shares: Vec<f64>,
}

/// A unit that is this many times as hot as the mean is placed on its own.
const OUTSTANDING: f64 = 8.0;

/// Divides `blocks` blocks into at most a few dozen classes of similar rate, hottest first.
///
/// Clustered streams alone give consecutive stretches of whole blocks, which end where a partition does; under a
/// curved law the hottest eight blocks are each a class. Scattered streams give the distribution of a block's rate
/// over all permutations, by convolution.
pub fn block_classes(blocks: f64, streams: &[Stream]) -> Vec<BlockClass> {
    let skewed = Skewed::among(streams);
    if blocks <= 1.0 || skewed.streams.is_empty() {
        return vec![BlockClass { blocks, shares: vec![1.0; streams.len()] }];
    }
    let class = |size: f64, shares: &[f64]| BlockClass {
        blocks: size,
        shares: skewed.places.iter().map(|place| place.map_or(size / blocks, |place| shares[place])).collect(),
    };
    let spreads = skewed.spreads();
    if spreads == [Spread::Clustered] {
        let bands = skewed.bands(blocks, Spread::Clustered);
        return bands.iter().map(|band| class(band.cells, &band.shares)).collect();
    }
    let mixtures = spreads.iter().map(|&spread| skewed.mixture(blocks, spread));
    let mixture = mixtures.fold(skewed.nothing(), |sum, mixture| sum.plus(&mixture));
    let mut totals = vec![0.0; skewed.streams.len()];
    for (chance, rates) in mixture.atoms() {
        totals.iter_mut().zip(rates).for_each(|(total, rate)| *total += chance * rate);
    }
    let atom = |(chance, rates): (f64, &[f64])| {
        let shares: Vec<f64> = rates.iter().zip(&totals).map(|(rate, total)| chance * rate / total).collect();
        class(chance * blocks, &shares)
    };
    mixture.atoms().rev().map(atom).collect()
}

/// The distinct streams that are not uniform.
struct Skewed<'a> {
    streams: Vec<Stream<'a>>,
    /// Their shares of the rate.
    weights: Vec<f64>,
    /// For each of the caller's streams, the one here that stands for it.
    places: Vec<Option<usize>>,
}

impl<'a> Skewed<'a> {
    fn among(all: &[Stream<'a>]) -> Self {
        let mut streams: Vec<Stream<'a>> = Vec::new();
        let mut place = |stream: &Stream<'a>| {
            let same = streams.iter().position(|known| known.spread == stream.spread && known.law == stream.law);
            match same {
                Some(place) => streams[place].weight += stream.weight,
                None => streams.push(*stream),
            }
            same.unwrap_or(streams.len() - 1)
        };
        let places = all.iter().map(|stream| (!stream.law.is_uniform()).then(|| place(stream))).collect();
        let total: f64 = streams.iter().map(|stream| stream.weight).sum();
        // A stream without a rate still has to tell its hot blocks from blocks that nothing accesses.
        let weight = |stream: &Stream| if total > 0.0 { (stream.weight / total).max(1e-9) } else { 1.0 };
        Self { weights: streams.iter().map(weight).collect(), streams, places }
    }

    /// One spread for each group of streams that agree on what is hot.
    fn spreads(&self) -> Vec<Spread> {
        let mut spreads: Vec<Spread> = Vec::new();
        for stream in &self.streams {
            if !spreads.iter().any(|&spread| agree(spread, stream.spread)) {
                spreads.push(stream.spread);
            }
        }
        spreads
    }

    /// The bands of one group. The other streams have no share in them.
    fn bands(&self, cells: f64, spread: Spread) -> Vec<Band> {
        let members = || self.streams.iter().enumerate().filter(|(_, stream)| agree(stream.spread, spread));
        let mut bands = bands(cells, &members().map(|(_, stream)| stream.law).collect::<Vec<_>>());
        for band in &mut bands {
            let own = std::mem::replace(&mut band.shares, vec![0.0; self.streams.len()]);
            members().zip(own).for_each(|((place, _), share)| band.shares[place] = share);
        }
        bands
    }

    /// One group's part of a block's rate, as a share of each stream's accesses.
    fn mixture(&self, blocks: f64, spread: Spread) -> Mixture {
        let Spread::Scattered { units, per_block, .. } = spread else {
            return self.one_cell(&self.bands(blocks, spread));
        };
        let units = units.max(1.0);
        let bands = self.bands(units, spread);
        if per_block <= 1.0 {
            return self.one_cell(&bands).scaled(units / blocks);
        }
        // Draws with replacement could put the hottest row into a block twice, and make a small file's blocks more
        // unlike than they are. So the hottest units are placed one by one, and the spread of the rest is narrowed.
        let chance = (per_block / units).min(1.0);
        let outstanding = |band: &&Band| band.cells == 1.0 && band.shares.iter().any(|s| s * units > OUTSTANDING);
        let (hottest, rest) = bands.split_at(bands.iter().take_while(outstanding).count().min(bands.len() - 1));
        let draws = per_block * (1.0 - hottest.len() as f64 / units);
        let sum =
            self.one_cell(rest).sum_of(draws).narrowed(((units - per_block).max(0.0) / (units - 1.0).max(1.0)).sqrt());
        let placed = hottest.chunks(1).rev().fold(sum, |sum, unit| sum.plus(&self.one_cell(unit).sometimes(chance)));
        placed.scaled(units / per_block / blocks)
    }

    /// A cell drawn at random from these bands.
    fn one_cell(&self, bands: &[Band]) -> Mixture {
        let cells: f64 = bands.iter().map(|band| band.cells).sum();
        let mut mixture = Mixture::new(self.streams.len());
        for band in bands {
            let rates: Vec<f64> = band.shares.iter().map(|share| share / band.cells).collect();
            mixture.push(band.cells / cells, &rates, &self.weights);
        }
        mixture
    }

    fn nothing(&self) -> Mixture {
        let mut mixture = Mixture::new(self.streams.len());
        mixture.push(1.0, &vec![0.0; self.streams.len()], &self.weights);
        mixture
    }
}

fn agree(a: Spread, b: Spread) -> bool {
    match (a, b) {
        (Spread::Scattered { order: a, .. }, Spread::Scattered { order: b, .. }) => a == b,
        _ => a == b,
    }
}
