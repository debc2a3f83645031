//! Putting the points of a grid in order.

use std::mem::take;

use rayon::prelude::*;

use super::Grid;
use crate::geometry::{difference, Point};

/// Above this many points a single counting sort misses the cache at every step. They are then
/// dealt into bands of cells first, and each band is sorted by itself.
const BANDED: usize = 1 << 18;
const MAX_BANDS: usize = 256;
/// A grid is crowded if the typical point shares a long cell with more points than this.
const CROWD: f64 = 16.0;

/// Some consecutive points of the grid's arrays.
struct Part<'a, const D: usize> {
    coordinates: [&'a mut [f64]; D],
    originals: &'a mut [u32],
}

impl<const D: usize> Part<'_, D> {
    fn split_off(&mut self, count: usize) -> Self {
        fn front<'a, T>(slice: &mut &'a mut [T], count: usize) -> &'a mut [T] {
            let front;
            (front, *slice) = take(slice).split_at_mut(count);
            front
        }
        Self {
            coordinates: self.coordinates.each_mut().map(|axis| front(axis, count)),
            originals: front(&mut self.originals, count),
        }
    }

    fn entries(&self) -> Vec<(Point<D>, u32)> {
        let point = |index: usize| std::array::from_fn(|axis| self.coordinates[axis][index]);
        self.originals.iter().enumerate().map(|(index, &own)| (point(index), own)).collect()
    }

    #[inline(always)]
    fn put(&mut self, index: usize, (point, original): (Point<D>, u32)) {
        self.originals[index] = original;
        (0..D).for_each(|axis| self.coordinates[axis][index] = point[axis]);
    }

    /// A stable counting sort of `entries` by `keys`. It leaves in `ends`, which comes as zeros,
    /// where each key ends.
    fn deal(
        &mut self,
        entries: impl Iterator<Item = (Point<D>, u32)>,
        keys: &[u32],
        ends: &mut [u32],
    ) {
        keys.iter().for_each(|&key| ends[key as usize] += 1);
        let mut total = 0;
        for next in ends.iter_mut() {
            total += std::mem::replace(next, total);
        }
        for (entry, &key) in entries.zip(keys) {
            self.put(ends[key as usize] as usize, entry);
            ends[key as usize] += 1;
        }
    }
}

impl<const D: usize> Grid<D> {
    #[inline(always)]
    fn home(&self, point: &Point<D>) -> u32 {
        let offset = difference(point, &self.origin);
        let step =
            |cell: usize, axis: usize| cell * self.cells[axis] + self.cell(axis, offset[axis]);
        (0..D).rev().fold(0, step) as u32
    }

    /// Leaves the first point of cell `c` at `starts[c]`.
    pub(super) fn sort(&mut self, points: &[Point<D>]) {
        let mut coordinates = self.coordinates.each_mut().map(take);
        let (mut originals, mut starts) = (take(&mut self.originals), take(&mut self.starts));
        let mut all = Part {
            coordinates: coordinates.each_mut().map(|axis| &mut axis[..]),
            originals: &mut originals,
        };
        if points.len() < BANDED {
            let homes: Vec<u32> = points.iter().map(|point| self.home(point)).collect();
            all.deal(points.iter().copied().zip(0..), &homes, &mut starts[1..]);
        } else {
            self.sort_in_bands(points, all, &mut starts[1..]);
        }
        (self.coordinates, self.originals, self.starts) = (coordinates, originals, starts);
        self.order_crowded_rows();
    }

    fn sort_in_bands(&self, points: &[Point<D>], mut all: Part<D>, ends: &mut [u32]) {
        let shift = ends.len().div_ceil(MAX_BANDS).next_power_of_two().ilog2();
        let mut band_ends = [0; MAX_BANDS];
        let bands: Vec<u32> = points.par_iter().map(|point| self.home(point) >> shift).collect();
        all.deal(points.iter().copied().zip(0..), &bands, &mut band_ends);
        drop(bands);
        let mut start = 0;
        let parts = band_ends.map(|end| {
            let first = std::mem::replace(&mut start, end);
            (first, all.split_off((end - first) as usize))
        });
        let bands = ends.par_chunks_mut(1 << shift).zip(Vec::from(parts));
        bands.for_each(|(ends, (first, mut part))| {
            let entries = part.entries();
            let homes: Vec<u32> =
                entries.iter().map(|entry| self.home(&entry.0) & ((1 << shift) - 1)).collect();
            part.deal(entries.into_iter(), &homes, ends);
            ends.iter_mut().for_each(|end| *end += first);
        });
    }

    /// There are at most two cells a point, so with tight clusters in a wide window a cell can be
    /// far longer than the reach, and hold a whole cluster.
    fn order_crowded_rows(&mut self) {
        let crowding = || self.starts.windows(2).map(|cell| f64::from(cell[1] - cell[0]).powi(2));
        self.crowded = self.widths[0] > self.search / 2.0
            && crowding().sum::<f64>() > CROWD * self.originals.len() as f64;
        if !self.crowded {
            return;
        }
        let mut all = Part {
            coordinates: self.coordinates.each_mut().map(|axis| &mut axis[..]),
            originals: &mut self.originals,
        };
        let cells = self.starts.windows(2).map(|cell| all.split_off((cell[1] - cell[0]) as usize));
        let cells: Vec<Part<D>> = cells.filter(|cell| cell.originals.len() > 1).collect();
        cells.into_par_iter().for_each(|mut cell| {
            let mut entries = cell.entries();
            entries.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
            entries.into_iter().enumerate().for_each(|(index, entry)| cell.put(index, entry));
        });
    }
}
