//! How many joined pairs of cells have each pair of types, and how many would if the types were
//! shuffled: the join counts of Cliff and Ord (1981).

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rayon::prelude::*;

use super::bins::Bins;
use super::TypePair;
use crate::error::check_size;
use crate::geometry::Point;
use crate::neighbours::{
    nearest_squares, Block, Candidates, Ends, Grid, Partners, Scan, Tree, CENTRES,
};
use crate::runtime::{check_memory, collect, filled, Control};
use crate::{Error, Result};

/// The cells that a thread takes at a time.
const CHUNK: usize = 8192;

/// Which cells are joined, at several increasing levels.
#[derive(Debug, Clone)]
pub enum Neighbourhood {
    /// Those at most this far apart.
    Radii(Vec<f64>),
    /// Those of which either is among so many nearest of the other. All that tie for the last place
    /// count, so the order of the cells does not matter.
    Nearest(Vec<usize>),
}

/// Ordered pairs of joined cells, with their mean and variance under random labelling.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Joined {
    pub observed: f64,
    pub expected: f64,
    pub variance: f64,
}

/// Whole numbers throughout, so the order in which threads add them does not matter.
#[derive(Debug, Clone)]
struct JoinCounts {
    /// The cells of each type; the last is for all others.
    sizes: Vec<u64>,
    /// By the type of the centre, the first level at which they are joined, and the other's type.
    pairs: Vec<u64>,
    /// At each level, the sums of d and of d(d - 1) over the cells, d being a cell's joins.
    degrees: Vec<[u128; 2]>,
}

/// The largest square whose root is at most `radius`.
pub(super) fn largest_square(radius: f64) -> f64 {
    let near = (radius * radius).to_bits();
    let squares = (near.saturating_sub(2)..near + 3).map(f64::from_bits);
    squares.filter(|square| square.sqrt() <= radius).fold(0.0, f64::max)
}

fn check_points<const D: usize>(points: &[Point<D>]) -> Result<()> {
    let finite = points.as_flattened().iter().all(|x| x.abs() < 1e150);
    finite.then_some(()).ok_or(Error::invalid("Some coordinates are missing or infinite."))
}

/// Counts candidates that come with whether they are joined, and at which level. `gains` and `labels`
/// start at the cell `first`.
#[inline(always)]
fn add_joins<'a>(
    (pairs, gains): (&mut [u64], &mut [u32]),
    (first, labels): (usize, &[u8]),
    [levels, width]: [usize; 2],
    candidates: impl Iterator<Item = (&'a Ends, (bool, usize))>,
) {
    for (ends, (joined, level)) in candidates {
        let [a, b] = [ends.centre() - first, ends.neighbour() - first];
        let row = usize::from(labels[a]) * levels + level;
        pairs[row * width + usize::from(labels[b])] += u64::from(joined);
        gains[a * levels + level] += u32::from(joined);
        gains[b * levels + level] += u32::from(joined);
    }
}

impl JoinCounts {
    fn new<const D: usize>(
        points: &[Point<D>],
        labels: &[u8],
        types: usize,
        neighbourhood: &Neighbourhood,
        control: &Control,
    ) -> Result<Self> {
        check_points(points)?;
        let (levels, sound) = match neighbourhood {
            Neighbourhood::Radii(radii) => (radii.len(), radii.is_sorted()),
            Neighbourhood::Nearest(ranks) => {
                (ranks.len(), ranks.is_sorted() && !ranks.contains(&0))
            }
        };
        if !sound || levels == 0 || labels.len() != points.len() || types > usize::from(u8::MAX) {
            return Err(Error::invalid("The types or the neighbourhoods are damaged."));
        }
        let labels = collect(labels.iter().map(|&label| label.min(types as u8)), control)?;
        let mut empty = Self {
            sizes: vec![0; types + 1],
            pairs: vec![0; (types + 1) * levels * (types + 1)],
            degrees: vec![[0; 2]; levels],
        };
        labels.iter().for_each(|&label| empty.sizes[usize::from(label)] += 1);
        match neighbourhood {
            Neighbourhood::Radii(radii) => empty.within(points, &labels, radii, control),
            Neighbourhood::Nearest(ranks) => empty.among_nearest(points, &labels, ranks, control),
        }
    }

    fn place(&self, [from, to]: TypePair, level: usize) -> usize {
        (from * self.degrees.len() + level) * self.sizes.len() + to
    }

    /// For each cell and level, room for the joins that it gains there.
    fn no_gains(&self, control: &Control) -> Result<Vec<AtomicU32>> {
        let size = self.sizes.iter().sum::<u64>() as usize * self.degrees.len();
        check_memory("The joins", 8.0 * size as f64, "Give fewer radii or `neighbours`.")?;
        collect((0..size).map(|_| AtomicU32::new(0)), control)
    }

    /// Takes the `gains` of the cells, and counts each join from its other end too.
    fn complete(&mut self, gains: &[AtomicU32]) {
        let (levels, width, once) = (self.degrees.len(), self.sizes.len(), self.pairs.clone());
        for (index, count) in once.into_iter().enumerate() {
            let (row, to) = (index / width, index % width);
            let place = self.place([to, row / levels], row % levels);
            self.pairs[place] += count;
        }
        for own in gains.chunks(levels) {
            let mut degree = 0;
            for ([sum, paths], gain) in self.degrees.iter_mut().zip(own) {
                degree += u64::from(gain.load(Relaxed));
                *sum += u128::from(degree);
                *paths += u128::from(degree * degree.saturating_sub(1));
            }
        }
    }

    /// Runs `tally` on chunks of the cells, each with a copy of these empty counts, and adds them.
    fn in_chunks(
        &self,
        tally: impl Fn(&mut Self, std::ops::Range<usize>) -> Result<()> + Sync,
    ) -> Result<Self> {
        let count = self.sizes.iter().sum::<u64>() as usize;
        let chunk = |index: usize| {
            let mut own = self.clone();
            tally(&mut own, index * CHUNK..count.min((index + 1) * CHUNK)).map(|()| own)
        };
        let add = |mut total: Self, own: Self| {
            total.pairs.iter_mut().zip(own.pairs).for_each(|(sum, count)| *sum += count);
            Ok(total)
        };
        let chunks = (0..count.div_ceil(CHUNK)).into_par_iter().map(chunk);
        chunks.try_reduce_with(add).unwrap_or_else(|| Ok(self.clone()))
    }

    fn within<const D: usize>(
        self,
        points: &[Point<D>],
        labels: &[u8],
        radii: &[f64],
        control: &Control,
    ) -> Result<Self> {
        let grid = Grid::new(points, radii[radii.len() - 1]);
        let labels = collect(grid.originals().iter().map(|&k| labels[k as usize]), control)?;
        let (partners, vectors) = (Partners::Later, control.vectors());
        let scan = Scan { from: &grid, to: &grid, partners, with_ends: true, vectors };
        let (bins, levels, width) = (Bins::new(radii), radii.len(), self.sizes.len());
        let (only, gains) = (largest_square(radii[0]), self.no_gains(control)?);
        let mut counts = self.in_chunks(|counts, cells| {
            // The gains of the chunk's cells, and of those after it that they reach.
            let (first, mut own) = (cells.start, Vec::new());
            let block = &mut Block::default();
            let mut count =
                |Candidates { squared_distances: squares, ends, scratch, .. }: Candidates| {
                    vectors.run(
                        #[inline(always)]
                        || {
                            let last =
                                ends.iter().fold(0, |last, own| last.max(own.neighbour() as u32));
                            let size = (last as usize + 1).saturating_sub(first) * levels;
                            own.resize(own.len().max(size), 0);
                            let sums = (&mut counts.pairs[..], &mut own[..]);
                            let cells = (first, &labels[first..]);
                            if levels == 1 {
                                let joins = squares.iter().map(|&square| (square <= only, 0));
                                add_joins(sums, cells, [1, width], ends.iter().zip(joins));
                            } else {
                                bins.fill(squares, scratch);
                                let join = |&bin: &u32| {
                                    ((bin as usize) < levels, (levels - 1).min(bin as usize))
                                };
                                add_joins(
                                    sums,
                                    cells,
                                    [levels, width],
                                    ends.iter().zip(scratch.iter().map(join)),
                                );
                            }
                        },
                    );
                };
            for centres in Vec::from_iter(cells).chunks(CENTRES) {
                control.check()?;
                scan.append(centres, block, |_| 1.0, &mut count);
            }
            block.flush(count);
            for (gain, own) in gains[first * levels..].iter().zip(own) {
                gain.fetch_add(own, Relaxed);
            }
            Ok(())
        })?;
        counts.complete(&gains);
        Ok(counts)
    }

    fn among_nearest<const D: usize>(
        self,
        points: &[Point<D>],
        labels: &[u8],
        ranks: &[usize],
        control: &Control,
    ) -> Result<Self> {
        let (levels, size) = (ranks.len(), points.len() * ranks.len());
        check_size("The number of neighbourhoods", size as f64, 1e9, "Give fewer `neighbours`.")?;
        let tree = Tree::new(points, control)?;
        let labels = collect(tree.sites.iter().map(|site| labels[site.index as usize]), control)?;
        // For each cell and level, the squared distance of its last neighbour.
        let mut reaches = filled(0.0, size, control)?;
        let place = |cell: usize| tree.sites[cell].point;
        nearest_squares(&tree, &place, ranks, f64::INFINITY, &mut reaches, control)?;
        let level_of = |cell: usize, square: f64| {
            reaches[cell * levels..][..levels].partition_point(|&reach| reach < square)
        };
        let gains = self.no_gains(control)?;
        let mut counts = self.in_chunks(|counts, cells| {
            for cell in cells {
                control.check()?;
                tree.for_each_within(cell, reaches[(cell + 1) * levels - 1], |other, square| {
                    // The end that reaches the other at the lower level counts the join.
                    let level = level_of(cell, square);
                    if (level, cell) < (level_of(other, square), other) {
                        let place =
                            counts.place([cell, other].map(|end| labels[end].into()), level);
                        counts.pairs[place] += 1;
                        for end in [cell, other] {
                            gains[end * levels + level].fetch_add(1, Relaxed);
                        }
                    }
                });
            }
            Ok(())
        })?;
        counts.complete(&gains);
        Ok(counts)
    }

    fn between(&self, pair: TypePair, level: usize) -> Joined {
        let observed: u64 = (0..=level).map(|level| self.pairs[self.place(pair, level)]).sum();
        let [a, b] = pair.map(|own| self.sizes[own] as f64);
        let n = self.sizes.iter().sum::<u64>() as f64;
        // Joins, and ordered pairs of joins that share a cell or share none.
        let (joins, touching) =
            (self.degrees[level][0] as f64 / 2.0, self.degrees[level][1] as f64);
        let apart = joins * (joins - 1.0) - touching;
        let falling = |x: f64, k: u8| (0..k).map(|step| x - f64::from(step)).product::<f64>();
        let chance = |ways: f64, k: u8| if n < f64::from(k) { 0.0 } else { ways / falling(n, k) };
        let (ends, mean, pairs) = if pair[0] == pair[1] {
            let all_of = |k: u8| chance(falling(a, k), k);
            (2.0, joins * all_of(2), touching * all_of(3) + apart * all_of(4))
        } else {
            let pairs = touching * chance(a * b * (a + b - 2.0), 3)
                + apart * chance(4.0 * falling(a, 2) * falling(b, 2), 4);
            (1.0, joins * chance(2.0 * a * b, 2), pairs)
        };
        let variance = pairs + mean - mean * mean;
        Joined {
            observed: observed as f64,
            expected: ends * mean,
            // Where no shuffle changes the count, only rounding is left.
            variance: if variance > 1e-14 * mean * mean { ends * ends * variance } else { 0.0 },
        }
    }
}

/// The joins of each of `pairs`, at each level, in each image, which has points and their labels.
/// A label of `types` or more is of none of the types, but its cell still counts.
pub fn colocalise<const D: usize>(
    images: &[(Vec<Point<D>>, Vec<u8>)],
    types: usize,
    pairs: &[TypePair],
    neighbourhood: &Neighbourhood,
    control: &Control,
) -> Result<Vec<Joined>> {
    if pairs.as_flattened().iter().any(|&own| own >= types) {
        return Err(Error::invalid("The pairs of types are damaged."));
    }
    control.expect(images.len());
    let image = |(points, labels): &(Vec<Point<D>>, Vec<u8>)| {
        let counts = &JoinCounts::new(points, labels, types, neighbourhood, control)?;
        control.advance(1);
        let level = |level: usize| pairs.iter().map(move |&pair| counts.between(pair, level));
        Ok((0..counts.degrees.len()).flat_map(level).collect())
    };
    Ok(images.par_iter().map(image).collect::<Result<Vec<Vec<_>>>>()?.concat())
}

/// For each image, the median distance from a cell to its neighbour of this `rank`, over a few
/// hundred cells that are spread over it.
pub fn typical_reaches<const D: usize>(
    images: &[Vec<Point<D>>],
    rank: usize,
    control: &Control,
) -> Result<Vec<f64>> {
    let image = |points: &Vec<Point<D>>| {
        check_points(points)?;
        let (tree, step) = (Tree::new(points, control)?, points.len() / 256 + 1);
        let mut all = vec![0.0; points.len().div_ceil(step)];
        let place = |cell: usize| tree.sites[cell * step].point;
        nearest_squares(&tree, &place, &[rank.max(1)], f64::INFINITY, &mut all, control)?;
        all.sort_unstable_by(f64::total_cmp);
        Ok(all.get(all.len() / 2).map_or(f64::NAN, |square| square.sqrt()))
    };
    images.par_iter().map(image).collect()
}
