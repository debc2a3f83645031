//! A set of points that counts the neighbours of any place in a few vector operations.
//!
//! Cells are at least two ranges wide, so 2 × 2 of them (in the plane) cover all neighbours.
//! A cell holds eight points in a bucket, and a full cell continues in a further layer.
//!
//! Buckets hold positions rounded to whole ticks, modulo 2¹⁶, which is enough to tell differences
//! within such a block. A tick is 1/16,384 of a cell in the plane, so a pair within about 0.02% of
//! the range may count on either side of it. The hard core is exact: doubtful cases are settled in
//! double precision.

mod moves;

use super::kernel::{add_block, Lanes, Limits, Tally, WIDTH};
use crate::geometry::{difference, norm_squared, Cuboid, Point};
use crate::runtime::Vectors;

/// Flipping this bit moves a slot two or more cells along x, out of everyone's range. That is how
/// a slot is emptied.
const AWAY: u32 = 1 << 15;
/// Up to this many layers, reading them all is cheaper than asking each cell how many it uses.
const SHALLOW: usize = 2;
/// Ticks along one axis must fit 32 bits.
const MAX_SIDE: f64 = 200_000.0;

/// A location, also in the terms of the grid.
#[derive(Clone, Copy)]
pub(super) struct Site<const D: usize> {
    pub point: Point<D>,
    /// The trend's factor on β.
    pub activity: f64,
    /// The lowest of the cells that hold its neighbours, and its own.
    pub corner: u32,
    pub home: u32,
    pub words: [u32; 2],
}

/// Where the ticks and cells lie.
#[derive(Clone, Copy)]
pub(super) struct Frame<const D: usize> {
    low: Point<D>,
    ticks_per_unit: f64,
    strides: [u32; D],
}

impl<const D: usize> Frame<D> {
    /// As many ticks a cell as keep all squared distances within 31 bits.
    const CELL: u32 = if D == 2 { 1 << 14 } else { 1 << 13 };

    /// `point` must lie within the bounds.
    #[inline(always)]
    pub fn locate(&self, point: Point<D>, activity: f64) -> Site<D> {
        let (mut corner, mut home, mut ticks) = (0, 0, [0; D]);
        for axis in 0..D {
            // Adding 2⁵² leaves the nearest integer in the low bits, faster than a cast.
            let position = (point[axis] - self.low[axis]) * self.ticks_per_unit;
            let whole = (position + 4_503_599_627_370_496.0).to_bits() as u32;
            ticks[axis] = whole + Self::CELL / 2;
            let stride = if axis == 0 { 1 } else { self.strides[axis] };
            corner += whole / Self::CELL * stride;
            home += ticks[axis] / Self::CELL * stride;
        }
        Site { point, activity, corner, home, words: pack(ticks) }
    }
}

pub(super) struct Slots<const D: usize> {
    /// Layer after layer, each with a bucket for every cell. The second plane is for z.
    planes: [Vec<Lanes>; 2],
    /// For each bucket, one bit a slot.
    free: Vec<u8>,
    sites: Vec<Site<D>>,
    /// The number of layers that each cell uses, and of points in each layer.
    depths: Vec<u32>,
    layer_sizes: Vec<u32>,
    pub layers: usize,
    pub frame: Frame<D>,
    limits: Limits,
    hardcore: f64,
    /// Points farther apart than the root of this do not see each other, however they round.
    nearby_squared: f64,
}

impl<const D: usize> Slots<D> {
    const PLANES: usize = D.div_ceil(2);

    /// Sized for about `count` points; it takes any number.
    pub fn new(bounds: &Cuboid<D>, range: f64, hardcore: f64, count: f64) -> Self {
        let diameter = 1.01 * norm_squared(&bounds.sides()).sqrt();
        let (range, hardcore) = (range.min(diameter), hardcore.min(diameter));
        let counts = |width: f64| bounds.sides().map(|side| (side / width + 0.001).floor() + 2.0);
        let mut width = 2.004 * range;
        while counts(width).iter().product::<f64>() > count / 2.0 + 400.0
            || counts(width).iter().any(|&side| side > MAX_SIDE)
        {
            width *= 1.2;
        }
        let (mut cells, mut strides) = (1, [0; D]);
        for (stride, count) in strides.iter_mut().zip(counts(width)) {
            *stride = cells as u32;
            cells *= count as usize;
        }
        let scale = f64::from(Frame::<D>::CELL) / width;
        let rounding = 1.001 * (D as f64).sqrt();
        let limit = |ticks: f64| if ticks > 0.0 { (ticks * ticks).ceil() as i32 } else { 0 };
        let mut slots = Self {
            planes: Default::default(),
            free: Vec::new(),
            sites: Vec::new(),
            depths: vec![1; cells],
            layer_sizes: Vec::new(),
            layers: 1,
            frame: Frame { low: bounds.low(), ticks_per_unit: scale, strides },
            limits: Limits {
                range: limit(range * scale),
                perhaps: if hardcore > 0.0 { limit(hardcore * scale + rounding) } else { 0 },
                surely: limit(hardcore * scale - rounding),
            },
            hardcore,
            nearby_squared: (range + 2.0 * rounding / scale).powi(2),
        };
        slots.add_layer();
        slots
    }

    fn add_layer(&mut self) {
        for cell in 0..self.depths.len() as u32 {
            let index = |axis: usize| {
                self.frame.strides.get(axis + 1).map_or(cell, |next| cell % next)
                    / self.frame.strides[axis]
            };
            let words = pack::<D>(std::array::from_fn(|axis| index(axis) * Frame::<D>::CELL));
            for (plane, word) in
                self.planes[..Self::PLANES].iter_mut().zip([words[0] ^ AWAY, words[1]])
            {
                plane.push(Lanes::splat(word));
            }
        }
        self.free.resize(self.planes[0].len(), u8::MAX);
        self.sites.resize(self.free.len() * WIDTH, self.locate(self.frame.low, 1.0));
        self.layer_sizes.push(0);
    }

    #[inline(always)]
    pub fn locate(&self, point: Point<D>, activity: f64) -> Site<D> {
        self.frame.locate(point, activity)
    }

    #[inline(always)]
    pub fn site(&self, slot: usize) -> &Site<D> {
        &self.sites[slot]
    }

    /// Returns the slot, by which the point can be removed.
    #[inline(always)]
    pub fn insert(&mut self, site: &Site<D>) -> usize {
        let mut bucket = site.home as usize;
        if self.free[bucket] == 0 {
            bucket = self.spill(bucket);
        }
        let lane = self.free[bucket].trailing_zeros() as usize;
        self.free[bucket] ^= 1 << lane;
        for (plane, word) in self.planes[..Self::PLANES].iter_mut().zip(site.words) {
            plane[bucket].as_array_mut()[lane] = word;
        }
        self.sites[bucket * WIDTH + lane] = *site;
        bucket * WIDTH + lane
    }

    #[inline(always)]
    fn hide_or_show(&mut self, slot: usize) {
        self.planes[0][slot / WIDTH].as_array_mut()[slot % WIDTH] ^= AWAY;
        self.free[slot / WIDTH] ^= 1 << (slot % WIDTH);
    }

    /// Finds room in a further layer of a full cell.
    fn spill(&mut self, cell: usize) -> usize {
        let cells = self.depths.len();
        let full = |layer: &usize| self.free.get(layer * cells + cell) == Some(&0);
        let layer = (1..).take_while(full).count() + 1;
        if layer == self.layer_sizes.len() {
            self.add_layer();
        }
        self.layer_sizes[layer] += 1;
        self.depths[cell] = self.depths[cell].max(layer as u32 + 1);
        self.layers = self.layers.max(layer + 1);
        layer * cells + cell
    }

    #[inline(always)]
    pub fn remove(&mut self, slot: usize) {
        self.hide_or_show(slot);
        if slot / WIDTH >= self.depths.len() {
            self.shrink((slot / WIDTH) as u32);
        }
    }

    /// Forgets the layers that a removal from `bucket` has emptied.
    fn shrink(&mut self, bucket: u32) {
        let cells = self.depths.len();
        let (layer, cell) = ((bucket / cells as u32) as usize, (bucket % cells as u32) as usize);
        self.layer_sizes[layer] -= 1;
        while self.layers > 1 && self.layer_sizes[self.layers - 1] == 0 {
            self.layers -= 1;
        }
        let depth = &mut self.depths[cell];
        while *depth > 1 && self.free[(*depth as usize - 1) * cells + cell] == u8::MAX {
            *depth -= 1;
        }
    }

    /// Returns the point's new slot.
    #[inline(always)]
    pub fn relocate(&mut self, slot: usize, site: &Site<D>) -> usize {
        self.remove(slot);
        self.insert(site)
    }

    /// The number of other points within range of the one in `slot`.
    #[inline(always)]
    pub fn neighbours(&self, slot: usize, vectors: Vectors) -> i32 {
        self.tally(self.site(slot), vectors).neighbours - 1
    }

    /// The number of points within range of `site`, and whether one is within the hard core.
    #[inline(always)]
    pub fn probe(&self, site: &Site<D>, vectors: Vectors) -> (i32, bool) {
        let Tally { neighbours, perhaps, surely } = self.tally(site, vectors);
        // One comparison for "perhaps, but not surely": two would be a branch on being blocked.
        (neighbours, if perhaps == surely { surely != 0 } else { self.blocked_exactly(site) })
    }

    /// As `probe`, but blind to the point in `slot`.
    #[inline(always)]
    pub fn probe_without(&mut self, slot: usize, site: &Site<D>, vectors: Vectors) -> (i32, bool) {
        if norm_squared(&difference(&self.site(slot).point, &site.point)) > self.nearby_squared {
            return self.probe(site, vectors);
        }
        self.hide_or_show(slot);
        let found = self.probe(site, vectors);
        self.hide_or_show(slot);
        found
    }

    #[inline(always)]
    fn tally(&self, site: &Site<D>, vectors: Vectors) -> Tally {
        let mut tally = Tally::default();
        self.tally_layer(&mut tally, site, 0, vectors);
        if self.layers > 1 {
            for layer in 1..self.layers_around(site) {
                self.tally_layer(&mut tally, site, layer, vectors);
            }
        }
        tally
    }

    #[inline(always)]
    fn tally_layer(&self, tally: &mut Tally, site: &Site<D>, layer: usize, vectors: Vectors) {
        let planes = [&self.planes[0][..], &self.planes[1][..]];
        let first = layer * self.depths.len() + site.corner as usize;
        add_block(tally, planes, (first, self.frame.strides), site.words, self.limits, vectors);
    }

    #[cold]
    fn blocked_exactly(&self, site: &Site<D>) -> bool {
        let buckets = (0..self.layers_around(site)).flat_map(|layer| {
            (0..1 << D).map(move |k| layer * self.depths.len() + self.cell(site, k))
        });
        buckets.flat_map(|bucket| bucket * WIDTH..(bucket + 1) * WIDTH).any(|slot| {
            self.free[slot / WIDTH] >> (slot % WIDTH) & 1 == 0
                && norm_squared(&difference(&self.site(slot).point, &site.point)).sqrt()
                    <= self.hardcore
        })
    }

    /// The bits of `neighbour` say along which axes it lies beyond the corner cell.
    #[inline(always)]
    fn cell(&self, site: &Site<D>, neighbour: usize) -> usize {
        let steps = (0..D).map(|axis| (neighbour >> axis & 1) * self.frame.strides[axis] as usize);
        site.corner as usize + steps.sum::<usize>()
    }

    #[inline(always)]
    fn layers_around(&self, site: &Site<D>) -> usize {
        if self.layers <= SHALLOW {
            return self.layers;
        }
        (0..1 << D).fold(1, |most, k| most.max(self.depths[self.cell(site, k)] as usize))
    }
}

#[inline(always)]
fn pack<const D: usize>(ticks: [u32; D]) -> [u32; 2] {
    [ticks[0] & 0xffff | ticks[1] << 16, ticks.get(2).map_or(0, |z| z & 0xffff)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Window;
    use crate::testing::{cuboid, uniform};

    fn counts_like_brute_force<const D: usize>(window: &Window<D>, range: f64) {
        let hardcore = range / 8.0;
        let mut slots = Slots::new(window.bounds(), range, hardcore, 10.0);
        let rounding = (D as f64).sqrt() / slots.frame.ticks_per_unit;
        let mut points: Vec<_> = uniform(window, 600, 1)
            .iter()
            .map(|p| (*p, slots.insert(&slots.locate(*p, 1.0))))
            .collect();
        let corners = [window.bounds().low(), window.bounds().high()];
        for (step, place) in uniform(window, 590, 2).iter().chain(&corners).enumerate() {
            let (site, (_, slot)) = (slots.locate(*place, 1.0), points[0]);
            let within = |radius: f64| {
                let others = points[1..].iter().map(|(p, _)| norm_squared(&difference(p, place)));
                others.filter(|&squared| squared <= radius * radius).count() as i32
            };
            let (count, blocked) = slots.probe_without(slot, &site, Vectors::best());
            assert_eq!((count, blocked), slots.probe_without(slot, &site, Vectors::PORTABLE));
            assert!((within(range - rounding)..=within(range + rounding)).contains(&count));
            assert_eq!(blocked, within(hardcore) > 0);
            if step % 2 == 0 {
                points[0] = (*place, slots.relocate(slot, &site));
            }
            slots.remove(points.swap_remove(points.len() / 3).1);
        }
    }

    #[test]
    fn both_kernels_count_like_brute_force_as_full_cells_drain() {
        for range in [0.05, 0.3, 1.0, 9.0] {
            counts_like_brute_force(&cuboid([5.0, 3.0]), range);
            counts_like_brute_force(&cuboid([3.0, 2.0, 1.0]), range);
        }
    }

    #[test]
    fn the_hard_core_is_exact_far_below_a_tick() {
        let mut slots = Slots::new(cuboid([1.0, 1.0]).bounds(), 0.5, 1e-7, 1.0);
        slots.insert(&slots.locate([0.3, 0.3], 1.0));
        for (gap, blocked) in [(0.99e-7, true), (1.01e-7, false)] {
            let site = slots.locate([0.3 + gap, 0.3], 1.0);
            assert_eq!(slots.probe(&site, Vectors::best()), (1, blocked));
        }
    }
}
