use std::ops::Range;

use crate::geometry::{difference, norm_squared, Cuboid, Point};

/// The most candidates that are handed over at a time.
pub const BLOCK: usize = 512;
/// Candidates are taken this many at a time, so arrays have that much slack at their end.
const LANES: usize = 4;

/// Points sorted into rows, and along each row into short cells, for finding those within
/// `reach` of a place. The candidates in a row are one contiguous run, cut to the chord of the
/// circle, so few are wasted and the work on them vectorises.
#[derive(Debug)]
pub struct Grid<const D: usize> {
    coordinates: [Vec<f64>; D],
    originals: Vec<u32>,
    starts: Vec<u32>,
    origin: Point<D>,
    widths: Point<D>,
    cells_per_unit: Point<D>,
    cells: [usize; D],
    reach: f64,
    /// `reach` with room for rounding.
    search: f64,
}

/// A block of candidate pairs, some of them beyond reach.
pub struct Block {
    squared_distances: [f64; BLOCK + LANES],
    weights: [f64; BLOCK + LANES],
    len: usize,
}

impl Default for Block {
    fn default() -> Self {
        Self { squared_distances: [0.0; BLOCK + LANES], weights: [0.0; BLOCK + LANES], len: 0 }
    }
}

impl Block {
    /// Hands the squared distances and the weights to `visit`, and empties the block.
    #[inline(always)]
    pub fn flush(&mut self, mut visit: impl FnMut(&mut [f64], &mut [f64])) {
        let len = std::mem::take(&mut self.len);
        visit(&mut self.squared_distances[..len], &mut self.weights[..len]);
    }
}

impl<const D: usize> Grid<D> {
    pub fn new(points: &[Point<D>], reach: f64) -> Self {
        let bounds = Cuboid::around(points);
        let sides = bounds.sides();
        let extent = sides.iter().fold(f64::MIN_POSITIVE.sqrt(), |a, &b| a.max(b));
        let search = reach * (1.0 + 1e-9) + extent * 1e-12;

        // Thin rows follow the circle more closely, but each costs a few dozen cycles.
        let n = points.len() as f64;
        let neighbours = sides.iter().fold(n, |count, side| count * (2.0 * search / side).min(1.0));
        let rows_in_reach = (neighbours.powf(1.0 / D as f64) / 6.0).round().max(1.0);
        let most_rows = n.powf(1.0 / (D - 1) as f64).max(1.0);
        let mut cells =
            sides.map(|side| (side * rows_in_reach / search).clamp(1.0, most_rows) as usize);
        let rows: usize = cells[1..].iter().product();
        cells[0] = (16.0 * sides[0] / search).min(2.0 * n / rows as f64).max(1.0) as usize;
        let widths: Point<D> =
            std::array::from_fn(|axis| sides[axis].max(extent * 1e-12) / cells[axis] as f64);

        let mut grid = Self {
            coordinates: std::array::from_fn(|_| vec![0.0; points.len() + LANES]),
            originals: vec![0; points.len()],
            starts: vec![0; rows * cells[0] + 2],
            origin: bounds.low(),
            widths,
            cells_per_unit: widths.map(f64::recip),
            cells,
            reach,
            search,
        };
        grid.sort(points);
        grid
    }

    /// A counting sort that leaves the first point of cell `c` at `starts[c]`.
    fn sort(&mut self, points: &[Point<D>]) {
        let cell_of = |point: &Point<D>| {
            let offset = difference(point, &self.origin);
            (0..D)
                .rev()
                .fold(0, |cell, axis| cell * self.cells[axis] + self.cell(axis, offset[axis]))
        };
        let homes: Vec<u32> = points.iter().map(|point| cell_of(point) as u32).collect();
        homes.iter().for_each(|&home| self.starts[home as usize + 2] += 1);
        let mut total = 0;
        for start in &mut self.starts {
            total += *start;
            *start = total;
        }
        for (original, (point, home)) in points.iter().zip(homes).enumerate() {
            let next = &mut self.starts[home as usize + 1];
            self.originals[*next as usize] = original as u32;
            (0..D).for_each(|axis| self.coordinates[axis][*next as usize] = point[axis]);
            *next += 1;
        }
    }

    #[inline(always)]
    fn cell(&self, axis: usize, offset: f64) -> usize {
        ((offset * self.cells_per_unit[axis]) as u32 as usize).min(self.cells[axis] - 1)
    }

    /// The point at `index` in the grid's own order.
    #[inline(always)]
    pub fn point(&self, index: usize) -> Point<D> {
        std::array::from_fn(|axis| self.coordinates[axis][index])
    }

    /// Calls `visit` with runs of indices from `from` on that cover all points within reach.
    /// Unless `from` is zero, `place` is the point just before it.
    #[inline(always)]
    fn runs(&self, place: &Point<D>, from: usize, mut visit: impl FnMut(Range<usize>)) {
        const { assert!(D == 2 || D == 3) };
        let offset = difference(place, &self.origin);
        let span = |axis: usize, half: f64| {
            self.cell(axis, offset[axis] - half)..self.cell(axis, offset[axis] + half) + 1
        };
        let own = |axis: usize| self.cell(axis, offset[axis]);
        let gap_squared = |axis: usize, cell: usize| {
            let to_centre = (offset[axis] - (cell as f64 + 0.5) * self.widths[axis]).abs();
            (to_centre - 0.5 * self.widths[axis]).max(0.0).powi(2)
        };
        for layer in if D == 3 { span(D - 1, self.search) } else { 0..1 } {
            let room = self.search.powi(2) - if D == 3 { gap_squared(D - 1, layer) } else { 0.0 };
            let mut rows = span(1, self.search);
            if from > 0 && layer <= own(D - 1) * (D - 2) {
                // Earlier rows hold only earlier points.
                rows.start = if layer == own(D - 1) * (D - 2) { own(1) } else { rows.end };
            }
            for row in rows {
                let first = (layer * self.cells[1] + row) * self.cells[0];
                let chord = span(0, (room - gap_squared(1, row)).max(0.0).sqrt());
                let start = self.starts[first + chord.start] as usize;
                visit(start.max(from)..self.starts[first + chord.end] as usize);
            }
        }
    }

    /// Calls `visit(original index, shift, distance)` for each point within reach of `place`.
    #[inline(always)]
    pub fn for_each_near(&self, place: &Point<D>, mut visit: impl FnMut(usize, Point<D>, f64)) {
        self.runs(place, 0, |run| {
            for index in run {
                let shift = difference(&self.point(index), place);
                let distance = norm_squared(&shift).sqrt();
                if distance <= self.reach {
                    visit(self.originals[index] as usize, shift, distance);
                }
            }
        });
    }

    /// Calls `visit` with the original indices of the point at `index` and of each later one within
    /// reach.
    #[inline(always)]
    pub fn for_each_later(&self, index: usize, mut visit: impl FnMut(usize, usize)) {
        let point = self.point(index);
        self.runs(&point, index + 1, |run| {
            for other in run {
                if norm_squared(&difference(&self.point(other), &point)) <= self.search.powi(2) {
                    visit(self.originals[index] as usize, self.originals[other] as usize);
                }
            }
        });
    }

    /// Appends the pairs of the point at `index` with its candidate neighbours: all other points,
    /// or with `later_only` those after it, so that each pair comes up once. `weigh` may be given
    /// any shift. Full blocks go to `visit`; the caller flushes the last.
    #[inline(always)]
    pub fn scan(
        &self,
        index: usize,
        later_only: bool,
        block: &mut Block,
        weigh: impl Fn(&Point<D>) -> f64,
        mut visit: impl FnMut(&mut [f64], &mut [f64]),
    ) {
        let point = self.point(index);
        self.runs(
            &point,
            if later_only { index + 1 } else { 0 },
            #[inline(always)]
            |mut run| {
                while !run.is_empty() {
                    if run.start == index {
                        run.start += 1;
                    }
                    let end = if run.contains(&index) { index } else { run.end };
                    let count = (end - run.start).min(BLOCK - block.len);
                    self.append(&point, run.start..run.start + count, block, &weigh);
                    run.start += count;
                    if block.len == BLOCK {
                        block.flush(&mut visit);
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn append(
        &self,
        point: &Point<D>,
        run: Range<usize>,
        block: &mut Block,
        weigh: &impl Fn(&Point<D>) -> f64,
    ) {
        // Whole vectors only: what lies past the run is overwritten or ignored.
        let padded = run.len().next_multiple_of(LANES);
        let others: [&[f64]; D] =
            std::array::from_fn(|axis| &self.coordinates[axis][run.start..][..padded]);
        let squares = &mut block.squared_distances[block.len..][..padded];
        let weights = &mut block.weights[block.len..][..padded];
        for k in 0..padded {
            let shift = std::array::from_fn(|axis| others[axis][k] - point[axis]);
            (squares[k], weights[k]) = (norm_squared(&shift), weigh(&shift));
        }
        block.len += run.len();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{cuboid, uniform};

    fn finds_all_pairs<const D: usize>(points: &[Point<D>], reach: f64) {
        let within = |shift: &Point<D>| norm_squared(shift).sqrt() <= reach;
        let grid = Grid::new(points, reach);
        let (mut expected, mut near, mut once, mut twice) = (0, 0, 0, 0);
        let block = &mut Block::default();
        let count = |squares: &[f64]| squares.iter().filter(|x| x.sqrt() <= reach).count();
        for (index, point) in points.iter().enumerate() {
            expected += points[..index].iter().filter(|p| within(&difference(p, point))).count();
            grid.for_each_near(point, |other, _, _| near += usize::from(other < index));
            for (later_only, total) in [(true, &mut once), (false, &mut twice)] {
                grid.scan(index, later_only, block, |_| 1.0, |squares, _| *total += count(squares));
                block.flush(|squares, _| *total += count(squares));
            }
        }
        assert_eq!([near, once, twice], [expected, expected, 2 * expected]);
    }

    #[test]
    fn the_grid_finds_the_pairs_that_brute_force_finds() {
        for (seed, reach) in [0.0, 0.01, 0.2, 1.0, 3.0, 50.0].into_iter().enumerate() {
            for n in [0, 1, 2, 700] {
                finds_all_pairs(&uniform(&cuboid([3.0, 2.0]), n, seed as u64), reach);
                finds_all_pairs(&uniform(&cuboid([3.0, 2.0, 1.0]), n, seed as u64), reach);
            }
        }
    }

    #[test]
    fn ties_duplicates_and_lines_lose_no_pair() {
        let lattice: Vec<_> = (0..900).map(|k| [1e7 + (k % 20) as f64, (k / 30) as f64]).collect();
        let line: Vec<_> = (0..100).map(|k| [5.0, k as f64]).collect();
        for reach in [0.0, 1.0, 5.0] {
            finds_all_pairs(&lattice, reach);
            finds_all_pairs(&line, reach);
            finds_all_pairs(&[[1.0, 1.0]; 600], reach);
        }
    }
}
