//! Putting the points of a grid in order.

use std::mem::take;

use rayon::prelude::*;

use crate::geometry::Point;

/// Above this many points a single counting sort misses the cache at every step. They are then
/// dealt into bands of cells first, and each band is sorted by itself.
const BANDED: usize = 1 << 18;
/// From this many points on, threads share the search for their cells, and their copying.
const SHARED: usize = 1 << 14;
const MAX_BANDS: usize = 256;

/// Some consecutive points of the grid's arrays.
pub struct Part<'a, const D: usize> {
    coordinates: [&'a mut [f64]; D],
    originals: &'a mut [u32],
}

impl<'a, const D: usize> Part<'a, D> {
    pub fn new(coordinates: &'a mut [Vec<f64>; D], originals: &'a mut [u32]) -> Self {
        Self { coordinates: coordinates.each_mut().map(|axis| &mut axis[..]), originals }
    }

    fn split_off(&mut self, count: usize) -> Self {
        fn front<'b, T>(slice: &mut &'b mut [T], count: usize) -> &'b mut [T] {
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

    /// A stable counting sort of the indices of `keys` into `originals`; whole points would not
    /// stay in the cache. It leaves in `ends`, which comes as zeros, where each key ends.
    fn deal(&mut self, keys: &[u32], ends: &mut [u32]) {
        keys.iter().for_each(|&key| ends[key as usize] += 1);
        let mut total = 0;
        for next in ends.iter_mut() {
            total += std::mem::replace(next, total);
        }
        for (&key, index) in keys.iter().zip(0..) {
            self.originals[ends[key as usize] as usize] = index;
            ends[key as usize] += 1;
        }
    }

    /// Replaces each index that was dealt by its `entry`.
    fn fetch(mut self, entry: &(impl Fn(u32) -> (Point<D>, u32) + Sync)) {
        let count = self.originals.len();
        if count < SHARED {
            (0..count).for_each(|index| self.put(index, entry(self.originals[index])));
        } else {
            let front = self.split_off(count / 2);
            rayon::join(|| front.fetch(entry), || self.fetch(entry));
        }
    }

    /// Takes in `points` by their cells, and leaves in `ends` where each cell ends.
    pub fn sort(
        mut self,
        points: &[Point<D>],
        home: impl Fn(&Point<D>) -> u32 + Sync,
        ends: &mut [u32],
    ) {
        let entry = |index: u32| (points[index as usize], index);
        if points.len() < BANDED {
            let homes: Vec<u32> = if points.len() < SHARED {
                points.iter().map(home).collect()
            } else {
                points.par_iter().with_min_len(SHARED / 4).map(&home).collect()
            };
            self.deal(&homes, ends);
            return self.fetch(&entry);
        }
        let shift = ends.len().div_ceil(MAX_BANDS).next_power_of_two().ilog2();
        let mut band_ends = [0; MAX_BANDS];
        let bands: Vec<u32> = points.par_iter().map(|point| home(point) >> shift).collect();
        self.deal(&bands, &mut band_ends);
        drop(bands);
        let mut start = 0;
        let parts = band_ends.map(|end| {
            let first = std::mem::replace(&mut start, end);
            (first, self.split_off((end - first) as usize))
        });
        let bands = ends.par_chunks_mut(1 << shift).zip(Vec::from(parts));
        bands.for_each(|(ends, (first, mut part))| {
            let entries: Vec<_> = part.originals.iter().copied().map(entry).collect();
            let homes: Vec<u32> =
                entries.iter().map(|entry| home(&entry.0) & ((1 << shift) - 1)).collect();
            part.deal(&homes, ends);
            part.fetch(&|index| entries[index as usize]);
            ends.iter_mut().for_each(|end| *end += first);
        });
    }

    /// Puts the points of each cell in order along the row.
    pub fn order_cells(mut self, starts: &[u32]) {
        let cells = starts.windows(2).map(|cell| self.split_off((cell[1] - cell[0]) as usize));
        let cells: Vec<Part<D>> = cells.filter(|cell| cell.originals.len() > 1).collect();
        cells.into_par_iter().for_each(|mut cell| {
            let mut entries = cell.entries();
            entries.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
            entries.into_iter().enumerate().for_each(|(index, entry)| cell.put(index, entry));
        });
    }
}
