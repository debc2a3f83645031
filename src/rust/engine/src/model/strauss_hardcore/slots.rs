//! A set of points that counts the neighbours of any place in a few vector operations.
//!
//! Cells are at least two ranges wide, so 2 × 2 of them (in the plane) cover all neighbours.
//! A cell holds eight points in single precision, in one cache line, and a full cell continues in
//! a further layer. Coordinates count from the cell's corner, so their precision does not depend
//! on the size of the window.

use crate::geometry::{Cuboid, Point};
use crate::runtime::Vectors;

const WIDTH: usize = 8;
/// The coordinate of an empty slot: far from everything, yet finite when squared.
const EMPTY: f32 = 1e9;
/// A bound on the error of a distance, in cell widths. The hard core is widened by it, so that it
/// holds in double precision as well.
const ROUNDING: f64 = 1e-6;
/// Up to this many layers, reading them all is cheaper than asking each cell how many it uses.
const SHALLOW: usize = 2;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Bucket<const D: usize>([[f32; WIDTH]; D]);

/// A location in the terms of the grid.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place<const D: usize> {
    /// The lowest of the cells that hold its neighbours.
    corner: u32,
    /// From that cell's corner, in cell widths: between ½ and 1½.
    offset: [f32; D],
}

pub(super) struct Slots<const D: usize> {
    /// Layer after layer, each with a bucket for every cell.
    buckets: Vec<Bucket<D>>,
    /// One bit a slot.
    taken: Vec<u8>,
    /// The number of layers that each cell uses, and of points in each layer.
    depths: Vec<u32>,
    layer_sizes: Vec<u32>,
    layers: usize,
    low: Point<D>,
    cells_per_unit: f64,
    strides: [u32; D],
    range_squared: f32,
    hardcore_squared: f32,
    vectors: Vectors,
}

impl<const D: usize> Slots<D> {
    /// Sized for about `count` points; it takes any number.
    pub fn new(
        bounds: &Cuboid<D>,
        range: f64,
        hardcore: f64,
        count: f64,
        vectors: Vectors,
    ) -> Self {
        let counts = |width: f64| bounds.sides().map(|side| (side / width + 0.5).floor() + 2.0);
        let mut width = 2.0 * range * (1.0 + 10.0 * ROUNDING);
        while counts(width).iter().product::<f64>() > count + 400.0 {
            width *= 1.2;
        }
        let (mut cells, mut strides) = (1, [0; D]);
        for (stride, count) in strides.iter_mut().zip(counts(width)) {
            *stride = cells as u32;
            cells *= count as usize;
        }
        let core = hardcore / width + ROUNDING;
        Self {
            buckets: vec![Bucket([[EMPTY; WIDTH]; D]); cells],
            taken: vec![0; cells],
            depths: vec![1; cells],
            layer_sizes: vec![0],
            layers: 1,
            low: bounds.low(),
            cells_per_unit: 1.0 / width,
            strides,
            range_squared: (range / width).powi(2) as f32,
            hardcore_squared: if hardcore > 0.0 { (core * core) as f32 } else { -1.0 },
            vectors,
        }
    }

    /// `point` must lie within the bounds.
    #[inline(always)]
    pub fn locate(&self, point: &Point<D>) -> Place<D> {
        let mut place = Place { corner: 0, offset: [0.0; D] };
        for (axis, x) in point.iter().enumerate() {
            let position = (x - self.low[axis]) * self.cells_per_unit;
            let whole = position as u32;
            place.corner += whole * self.strides[axis];
            place.offset[axis] = (position - f64::from(whole) + 0.5) as f32;
        }
        place
    }

    /// Returns the slot, by which the point can be removed.
    #[inline(always)]
    pub fn insert(&mut self, place: &Place<D>) -> usize {
        let upper = place.offset.map(|offset| u32::from(offset >= 1.0));
        let cell = (0..D).fold(place.corner, |cell, axis| cell + upper[axis] * self.strides[axis]);
        let mut bucket = cell as usize;
        if self.taken[bucket] == u8::MAX {
            bucket = self.spill(bucket);
        }
        let lane = self.taken[bucket].trailing_ones() as usize % WIDTH;
        self.taken[bucket] |= 1 << lane;
        for (axis, lanes) in self.buckets[bucket].0.iter_mut().enumerate() {
            lanes[lane] = place.offset[axis] - upper[axis] as f32;
        }
        bucket * WIDTH + lane
    }

    /// Finds room in a further layer of a full cell.
    fn spill(&mut self, cell: usize) -> usize {
        let cells = self.depths.len();
        let full = |layer: &usize| self.taken.get(layer * cells + cell) == Some(&u8::MAX);
        let layer = (1..).take_while(full).count() + 1;
        if layer == self.layer_sizes.len() {
            self.layer_sizes.push(0);
            self.taken.resize((layer + 1) * cells, 0);
            self.buckets.resize((layer + 1) * cells, Bucket([[EMPTY; WIDTH]; D]));
        }
        self.layer_sizes[layer] += 1;
        self.depths[cell] = self.depths[cell].max(layer as u32 + 1);
        self.layers = self.layers.max(layer + 1);
        layer * cells + cell
    }

    #[inline(always)]
    pub fn remove(&mut self, slot: usize) {
        let (bucket, lane) = (slot / WIDTH, slot % WIDTH);
        self.taken[bucket] &= !(1 << lane);
        self.buckets[bucket].0[0][lane] = EMPTY;
        if bucket >= self.depths.len() {
            self.shrink(bucket);
        }
    }

    /// Forgets the layers that a removal from `bucket` has emptied.
    fn shrink(&mut self, bucket: usize) {
        let cells = self.depths.len();
        let (layer, cell) =
            ((bucket as u32 / cells as u32) as usize, (bucket as u32 % cells as u32) as usize);
        self.layer_sizes[layer] -= 1;
        while self.layers > 1 && self.layer_sizes[self.layers - 1] == 0 {
            self.layers -= 1;
        }
        let depth = &mut self.depths[cell];
        while *depth > 1 && self.taken[(*depth as usize - 1) * cells + cell] == 0 {
            *depth -= 1;
        }
    }

    /// The number of points within range of `place`, and whether one is within the hard core.
    #[inline(always)]
    pub fn probe(&self, place: &Place<D>) -> (i32, bool) {
        #[cfg(target_arch = "x86_64")]
        if self.vectors.has_avx2() {
            // SAFETY: `Vectors` says so only where the processor has AVX2.
            return unsafe { self.probe_avx2(place) };
        }
        let (mut counts, mut least) = ([0; WIDTH], [f32::INFINITY; WIDTH]);
        for layer in 0..self.layers_around(place) {
            for neighbour in 0..1 << D {
                let (bucket, offset) = self.neighbour(place, layer, neighbour);
                for lane in 0..WIDTH {
                    let square = |axis: usize| (bucket.0[axis][lane] - offset[axis]).powi(2);
                    let squared = (1..D).fold(square(0), |sum, axis| sum + square(axis));
                    counts[lane] += i32::from(squared <= self.range_squared);
                    least[lane] = if squared < least[lane] { squared } else { least[lane] };
                }
            }
        }
        (
            counts.iter().sum(),
            least.iter().fold(false, |any, &x| any | (x <= self.hardcore_squared)),
        )
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    unsafe fn probe_avx2(&self, place: &Place<D>) -> (i32, bool) {
        use std::arch::x86_64::*;

        let range = _mm256_set1_ps(self.range_squared);
        let (mut counts, mut least) = (_mm256_setzero_si256(), _mm256_set1_ps(f32::INFINITY));
        for layer in 0..self.layers_around(place) {
            for neighbour in 0..1 << D {
                let (bucket, offset) = self.neighbour(place, layer, neighbour);
                let mut squared = _mm256_setzero_ps();
                for (axis, lanes) in bucket.0.iter().enumerate() {
                    let gap = _mm256_sub_ps(
                        _mm256_set1_ps(offset[axis]),
                        _mm256_loadu_ps(lanes.as_ptr()),
                    );
                    let square = _mm256_mul_ps(gap, gap);
                    squared = if axis == 0 { square } else { _mm256_add_ps(squared, square) };
                }
                // A true comparison is all ones, which is -1.
                let near = _mm256_castps_si256(_mm256_cmp_ps::<_CMP_LE_OQ>(squared, range));
                counts = _mm256_sub_epi32(counts, near);
                least = _mm256_min_ps(least, squared);
            }
        }
        let half =
            _mm_add_epi32(_mm256_castsi256_si128(counts), _mm256_extracti128_si256::<1>(counts));
        let quarter = _mm_add_epi32(half, _mm_shuffle_epi32::<0b1110>(half));
        let count = _mm_cvtsi128_si32(_mm_add_epi32(quarter, _mm_shuffle_epi32::<1>(quarter)));
        let blocked = _mm256_cmp_ps::<_CMP_LE_OQ>(least, _mm256_set1_ps(self.hardcore_squared));
        (count, _mm256_movemask_ps(blocked) != 0)
    }

    /// The bits of `neighbour` say along which axes it lies beyond the corner cell.
    #[inline(always)]
    fn cell(&self, place: &Place<D>, neighbour: usize) -> usize {
        let steps = (0..D).map(|axis| (neighbour >> axis & 1) * self.strides[axis] as usize);
        place.corner as usize + steps.sum::<usize>()
    }

    /// One of the buckets around `place`, and the place in its coordinates.
    #[inline(always)]
    fn neighbour(
        &self,
        place: &Place<D>,
        layer: usize,
        neighbour: usize,
    ) -> (&Bucket<D>, [f32; D]) {
        let offset =
            std::array::from_fn(|axis| place.offset[axis] - (neighbour >> axis & 1) as f32);
        (&self.buckets[layer * self.depths.len() + self.cell(place, neighbour)], offset)
    }

    #[inline(always)]
    fn layers_around(&self, place: &Place<D>) -> usize {
        if self.layers <= SHALLOW {
            return self.layers;
        }
        (0..1 << D).fold(1, |most, k| most.max(self.depths[self.cell(place, k)] as usize))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{difference, norm_squared, Window};
    use crate::testing::{cuboid, uniform};

    fn counts_like_brute_force<const D: usize>(window: &Window<D>, range: f64, vectors: Vectors) {
        let hardcore = range / 8.0;
        let mut slots = Slots::new(window.bounds(), range, hardcore, 10.0, vectors);
        let mut points: Vec<_> =
            uniform(window, 600, 1).iter().map(|p| (*p, slots.insert(&slots.locate(p)))).collect();
        let corners = [window.bounds().low(), window.bounds().high()];
        for place in uniform(window, 590, 2).iter().chain(&corners) {
            let within = |radius: f64| {
                points
                    .iter()
                    .filter(|(p, _)| norm_squared(&difference(p, place)) <= radius * radius)
                    .count()
            };
            assert_eq!(
                slots.probe(&slots.locate(place)),
                (within(range) as i32, within(hardcore) > 0)
            );
            slots.remove(points.swap_remove(points.len() / 3).1);
        }
    }

    #[test]
    fn both_kernels_count_like_brute_force_as_full_cells_drain() {
        for vectors in [Vectors::best(), Vectors::PORTABLE] {
            for range in [0.05, 0.3, 1.0, 9.0] {
                counts_like_brute_force(&cuboid([5.0, 3.0]), range, vectors);
                counts_like_brute_force(&cuboid([3.0, 2.0, 1.0]), range, vectors);
            }
        }
    }
}
