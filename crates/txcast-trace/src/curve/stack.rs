//! Stack distances: the smallest LRU buffer in which a reference hits.
//!
//! Each reference takes the next place on a line, and leaves a hole at its block's previous place. Its distance is the
//! number of places since then that are not holes, as in Bennett and Kruskal's method. A bitmap of the holes under a
//! tree of counts answers that with one load per level. When the line is used up, the holes are squeezed out.

/// Children of a node: one cache line of counts, which a few vector instructions update.
const FANOUT: usize = 16;

/// The line has this many places for each block, so that squeezing costs little for each reference.
const PLACES_PER_BLOCK: usize = 4;

const ABSENT: u32 = u32::MAX;

/// Row `i` has a 1 for each child after `i`.
const LATER: [[u32; FANOUT]; FANOUT] = {
    let mut rows = [[0; FANOUT]; FANOUT];
    let mut at = 0;
    while at < FANOUT * FANOUT {
        rows[at / FANOUT][at % FANOUT] = (at % FANOUT > at / FANOUT) as u32;
        at += 1;
    }
    rows
};

pub(crate) struct Stack {
    /// The place of each block's last reference.
    places: Vec<u32>,
    next: u32,
    /// The blocks that have a place.
    depth: u32,
    holes: Holes,
}

impl Stack {
    pub(crate) fn new() -> Self {
        Self { places: Vec::new(), next: 0, depth: 0, holes: Holes::new(0) }
    }

    /// Makes room for the blocks numbered below `blocks`, and for so many more references.
    pub(crate) fn reserve(&mut self, blocks: usize, references: usize) {
        if self.places.len() < blocks {
            self.places.resize(blocks, ABSENT);
        }
        if self.next as usize + references > self.holes.places() {
            self.squeeze(references);
        }
    }

    /// References a block for which room is reserved, and gives its distance from 1 up, or 0 if it is new.
    #[inline]
    pub(crate) fn reference(&mut self, block: usize) -> u32 {
        let place = std::mem::replace(&mut self.places[block], self.next);
        self.next += 1;
        if place == ABSENT {
            self.depth += 1;
            return 0;
        }
        self.depth - (place - self.holes.insert(place))
    }

    /// Takes a block off the stack, as if it had never been referenced.
    pub(crate) fn forget(&mut self, block: usize) {
        self.holes.insert(std::mem::replace(&mut self.places[block], ABSENT));
        self.depth -= 1;
    }

    #[cold]
    fn squeeze(&mut self, references: usize) {
        let words = &self.holes.words;
        let running = |total: &mut u32, word: &u64| Some(std::mem::replace(total, *total + word.count_ones()));
        let before: Vec<_> = words.iter().scan(0, running).collect();
        for place in self.places.iter_mut().filter(|place| **place != ABSENT) {
            let word = *place as usize / 64;
            *place -= before[word] + below(words[word], *place);
        }
        self.next = self.depth;
        let places = (self.places.len() * PLACES_PER_BLOCK + 2 * references).max(1 << 14);
        self.holes = Holes::new(places.min(ABSENT as usize - 64));
    }
}

/// The holes of one word that lie before a place in it.
#[inline]
fn below(word: u64, place: u32) -> u32 {
    (word & ((1 << (place % 64)) - 1)).count_ones()
}

struct Holes {
    words: Vec<u64>,
    /// From the lowest level up. Each entry counts the holes under the earlier children of its node.
    levels: Vec<Vec<Node>>,
}

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Node([u32; FANOUT]);

impl Holes {
    fn new(places: usize) -> Self {
        let words = places.div_ceil(64);
        let widths = std::iter::successors(Some(words), |&width| (width > 1).then(|| width.div_ceil(FANOUT)));
        Self { words: vec![0; words], levels: widths.skip(1).map(|nodes| vec![Node::default(); nodes]).collect() }
    }

    fn places(&self) -> usize {
        self.words.len() * 64
    }

    /// Makes a hole, and counts the holes before it.
    #[inline]
    fn insert(&mut self, place: u32) -> u32 {
        let mut index = place as usize / 64;
        let word = &mut self.words[index];
        let mut before = below(*word, place);
        *word |= 1 << (place % 64);
        for level in &mut self.levels {
            let (Node(counts), child) = (&mut level[index / FANOUT], index % FANOUT);
            before += counts[child];
            *counts = std::array::from_fn(|other| counts[other] + LATER[child][other]);
            index /= FANOUT;
        }
        before
    }
}
