use std::ops::Range;

use crate::geometry::{difference, norm_squared, Cuboid, Point};
use crate::runtime::inlined;

mod scan;
mod sort;

pub use scan::{Partners, Scan, CENTRES};
use sort::Part;

/// Runs are read in pieces of so many points, so the grid has that much slack at its end.
const PIECE: usize = u64::BITS as usize;
/// In a crowded grid, a run longer than this is cut to the chord by bisection.
const LONG_RUN: usize = 24;
/// A grid is crowded if the typical point shares a long cell with more points than this.
const CROWD: f64 = 16.0;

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
    /// Whether some cells are long and full. The points of each row are then in order.
    crowded: bool,
}

#[inline(always)]
fn cell_at(position: f64, cells: usize) -> usize {
    (position as u32 as usize).min(cells - 1)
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
        // A row a hair wider than its share of the reach never takes one more into a search.
        let row = (1.000_001 * search / rows_in_reach).min(2.0 * extent);
        let mut widths = sides.map(|side| row.max(side / most_rows));
        let mut cells: [usize; D] = inlined(|axis| (sides[axis] / widths[axis]) as usize + 1);
        let rows: usize = cells[1..].iter().product();
        cells[0] = (16.0 * sides[0] / search).min(2.0 * n / rows as f64).max(1.0) as usize;
        widths[0] = sides[0].max(extent * 1e-12) / cells[0] as f64;

        let (origin, cells_per_unit) = (bounds.low(), widths.map(f64::recip));
        let home = |point: &Point<D>| {
            let along = |k: usize| cell_at((point[k] - origin[k]) * cells_per_unit[k], cells[k]);
            (0..D).rev().fold(0, |cell, axis| cell * cells[axis] + along(axis)) as u32
        };
        let mut coordinates = std::array::from_fn(|_| vec![0.0; points.len() + PIECE]);
        let (mut originals, mut starts) = (vec![0; points.len()], vec![0; rows * cells[0] + 2]);
        Part::new(&mut coordinates, &mut originals).sort(points, home, &mut starts[1..]);

        // There are at most two cells a point, so with tight clusters in a wide window a cell can
        // be far longer than the reach, and hold a whole cluster.
        let crowding = starts.windows(2).map(|cell| f64::from(cell[1] - cell[0]).powi(2));
        let crowded = widths[0] > search / 2.0 && crowding.sum::<f64>() > CROWD * n;
        if crowded {
            Part::new(&mut coordinates, &mut originals).order_cells(&starts);
        }
        Self {
            coordinates,
            originals,
            starts,
            origin,
            widths,
            cells_per_unit,
            cells,
            reach,
            search,
            crowded,
        }
    }

    #[inline(always)]
    fn cell(&self, axis: usize, offset: f64) -> usize {
        cell_at(offset * self.cells_per_unit[axis], self.cells[axis])
    }

    /// For each point in the grid's own order, its index among the points given.
    pub fn originals(&self) -> &[u32] {
        &self.originals
    }

    /// The point at `index` in the grid's own order.
    #[inline(always)]
    pub fn point(&self, index: usize) -> Point<D> {
        inlined(|axis| self.coordinates[axis][index])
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
            let to_centre =
                (offset[axis] - (f64::from(cell as u32) + 0.5) * self.widths[axis]).abs();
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
                let half = (room - gap_squared(1, row)).max(0.0).sqrt();
                let chord = span(0, half);
                let start = self.starts[first + chord.start] as usize;
                let run = start.max(from)..self.starts[first + chord.end] as usize;
                let long = self.crowded && run.len() > LONG_RUN;
                visit(if long { self.trim(run, place[0], half) } else { run });
            }
        }
    }

    /// The part of `run` that is within `half` of `x` along the row.
    #[inline(never)]
    fn trim(&self, run: Range<usize>, x: f64, half: f64) -> Range<usize> {
        let row = &self.coordinates[0][run.clone()];
        run.start + row.partition_point(|other| x - other > half)
            ..run.start + row.partition_point(|other| other - x <= half)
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
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::neighbours::{Block, Candidates};
    use crate::runtime::Vectors;
    use crate::testing::{cuboid, uniform};

    fn finds_all_pairs<const D: usize>(points: &[Point<D>], reach: f64) {
        let within = |shift: &Point<D>| norm_squared(shift).sqrt() <= reach;
        let grid = Grid::new(points, reach);
        let (mut expected, mut near) = (0, 0);
        for (index, point) in points.iter().enumerate() {
            expected += points[..index].iter().filter(|p| within(&difference(p, point))).count();
            grid.for_each_near(point, |other, _, _| near += usize::from(other < index));
        }
        assert_eq!(near, expected);
        let all: Vec<usize> = (0..points.len()).collect();
        let cases = [
            (Partners::Later, expected),
            (Partners::Others, 2 * expected),
            (Partners::All, 2 * expected + points.len()),
        ];
        for vectors in [Vectors::best(), Vectors::PORTABLE] {
            for (partners, expected) in cases {
                let (block, mut found) = (&mut Block::default(), 0);
                let mut visit = |pairs: Candidates| {
                    for (k, ends) in pairs.ends.iter().enumerate() {
                        let [from, to] = [ends.centre(), ends.neighbour()].map(|k| grid.point(k));
                        let shift = difference(&to, &from);
                        assert_eq!(pairs.squared_distances[k], norm_squared(&shift));
                        assert_eq!(pairs.weights[k], shift[0]);
                        found += usize::from(within(&shift));
                    }
                };
                let scan = Scan { from: &grid, to: &grid, partners, with_ends: true, vectors };
                for centres in all.chunks(CENTRES) {
                    scan.append(centres, block, |shift| shift[0], &mut visit);
                }
                block.flush(visit);
                assert_eq!(found, expected);
            }
        }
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
    fn tight_clusters_far_apart_cost_little_and_lose_no_pair() {
        let mut points = uniform(&cuboid([1.0, 1.0]), 4000, 1);
        points[2000..].iter_mut().for_each(|point| point[0] += 1e6);
        finds_all_pairs(&points, 0.03);
        let (grid, mut candidates) = (Grid::new(&points, 0.03), 0);
        points.iter().for_each(|point| grid.runs(point, 0, |run| candidates += run.len()));
        assert!(candidates < 4000 * 20);
    }

    fn holds_each_point_once(points: &[Point<2>]) {
        let grid = Grid::new(points, 0.02);
        let mut seen = vec![false; points.len()];
        for (index, &original) in grid.originals().iter().enumerate() {
            assert_eq!(grid.point(index), points[original as usize]);
            assert!(!std::mem::replace(&mut seen[original as usize], true));
        }
        for place in points[..50].iter().chain(&[[0.0, 0.0], [3.0, 2.0]]) {
            let near = points.iter().filter(|p| norm_squared(&difference(p, place)).sqrt() <= 0.02);
            let mut found = 0;
            grid.for_each_near(place, |_, _, _| found += 1);
            assert_eq!(found, near.count());
        }
    }

    #[test]
    fn a_large_grid_holds_each_point_once_and_finds_its_neighbours() {
        let mut points = uniform(&cuboid([3.0, 2.0]), 300_000, 1);
        holds_each_point_once(&points[..50_001]);
        holds_each_point_once(&points);
        // Bands so full that threads share them.
        points[1000..].iter_mut().for_each(|point| point[1] /= 100.0);
        holds_each_point_once(&points);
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
