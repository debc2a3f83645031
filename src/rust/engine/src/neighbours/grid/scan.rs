//! Filling blocks with the pairs around some centres.

use bytemuck::cast_slice_mut;

use super::{Grid, PIECE};
use crate::geometry::{norm_squared, Point};
use crate::neighbours::block::{Block, Candidates, Ends, Run, BLOCK};
use crate::runtime::{inlined, Vectors, LANES};

/// The runs of about so many centres are best found before any is read. Then the processor need
/// not wait for a chord's root before it knows how long a loop is.
pub const CENTRES: usize = 32;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Partners {
    /// The points after the centre, so that each pair comes up once.
    Later,
    /// All points but the centre.
    Others,
    /// All points; the centre may belong to another grid.
    All,
}

/// A search from the points of one grid among those of another, or of the same one.
#[derive(Clone, Copy)]
pub struct Scan<'a, const D: usize> {
    pub from: &'a Grid<D>,
    pub to: &'a Grid<D>,
    pub partners: Partners,
    pub with_ends: bool,
    pub vectors: Vectors,
}

impl<const D: usize> Scan<'_, D> {
    /// Appends the candidate pairs of `centres`, which are in the order of their grid. `weigh` may
    /// be given any shift. Full blocks go to `visit`; the caller flushes the last.
    pub fn append(
        &self,
        centres: &[usize],
        block: &mut Block,
        weigh: impl Fn(&Point<D>) -> f64,
        visit: &mut dyn FnMut(Candidates),
    ) {
        let mut runs = std::mem::take(&mut block.runs);
        self.find_runs(centres, &mut runs);
        // Each kind of weight gets loops of its own.
        self.vectors.run_with(
            #[inline(always)]
            |vectors| match self.with_ends {
                true => self.read::<true>(&runs, block, weigh, visit, vectors),
                false => self.read::<false>(&runs, block, weigh, visit, vectors),
            },
        );
        block.runs = runs;
    }

    fn find_runs(&self, centres: &[usize], runs: &mut Vec<Run>) {
        runs.clear();
        let Self { from, to, partners, vectors, .. } = *self;
        vectors.run(
            #[inline(always)]
            || {
                for &centre in centres {
                    let first = if partners == Partners::Later { centre + 1 } else { 0 };
                    let mut push = |start: usize, end: usize| {
                        runs.push(Run {
                            first: Ends::new(centre, start),
                            len: end.max(start) - start,
                        });
                    };
                    to.runs(
                        &from.point(centre),
                        first,
                        #[inline(always)]
                        |mut run| {
                            if partners == Partners::Others && run.contains(&centre) {
                                push(run.start, centre);
                                run.start = centre + 1;
                            }
                            push(run.start, run.end);
                        },
                    );
                }
            },
        );
    }

    #[inline(always)]
    fn read<const ENDS: bool>(
        &self,
        runs: &[Run],
        block: &mut Block,
        weigh: impl Fn(&Point<D>) -> f64,
        visit: &mut dyn FnMut(Candidates),
        vectors: Vectors,
    ) {
        let (limit, mut len) = (self.to.search.powi(2), block.len);
        let places = self.to.coordinates.each_ref().map(|axis| &axis[..]);
        for &Run { first, len: count } in runs {
            let point = self.from.point(first.centre());
            for offset in (0..count).step_by(PIECE) {
                if len > BLOCK - PIECE {
                    block.len = std::mem::take(&mut len);
                    block.flush(&mut *visit);
                }
                // Whole vectors only: a bit for each point says which lanes are of the run.
                let count = PIECE.min(count - offset);
                let (mut wanted, start) = (u64::MAX >> (PIECE - count), first.neighbour() + offset);
                let others: [&[f64]; D] = inlined(|axis| &places[axis][start..][..PIECE]);
                let mut ends: [u64; LANES] = inlined(|k| first.0 + (offset + k) as u64);
                for at in (0..PIECE / LANES).map(|vector| vector * LANES) {
                    let shifts: [Point<D>; LANES] = inlined(
                        #[inline(always)]
                        |k| inlined(|axis| others[axis][at + k] - point[axis]),
                    );
                    let squares = inlined(
                        #[inline(always)]
                        |k| norm_squared(&shifts[k]),
                    );
                    let weights = inlined(
                        #[inline(always)]
                        |k| weigh(&shifts[k]),
                    );
                    let sieve = vectors.sieve(squares, limit, wanted);
                    let free = len % BLOCK..len % BLOCK + LANES;
                    block.squared_distances[free.clone()].copy_from_slice(&sieve.numbers(squares));
                    block.weights[free.clone()].copy_from_slice(&sieve.numbers(weights));
                    if ENDS {
                        cast_slice_mut(&mut block.ends[free]).copy_from_slice(&sieve.words(ends));
                        ends = inlined(|k| ends[k] + LANES as u64);
                    }
                    len += sieve.len();
                    wanted >>= LANES;
                    if wanted == 0 {
                        break;
                    }
                }
            }
        }
        block.len = len;
    }
}
