//! A set of points that counts the neighbours of any place in a few vector operations.
//!
//! Cells are at least two ranges wide, so 2 × 2 of them (in the plane) cover all neighbours.
//! A cell holds eight points in a bucket, and a full cell continues in a further layer.
//!
//! Buckets hold positions rounded to whole ticks, modulo 2¹⁶, which is enough to tell differences
//! within such a block. A tick is 1/16,384 of a cell in the plane, so a pair within about 0.02% of
//! the range may count on either side of it. The hard core is exact: doubtful cases are settled in
//! double precision.

use super::kernel::{add_square, Lanes, Tally, WIDTH};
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
    corner: u32,
    home: u32,
    words: [u32; 2],
}

/// Squared distances below these are within range, perhaps within the hard core, and surely so.
struct Limits {
    range: i32,
    perhaps: i32,
    surely: i32,
}

struct Bucket<const D: usize> {
    planes: [Lanes; 2],
    sites: [Site<D>; WIDTH],
    /// One bit a slot.
    taken: u32,
}

impl<const D: usize> Bucket<D> {
    #[inline(always)]
    fn is_full(&self) -> bool {
        self.taken == (1 << WIDTH) - 1
    }

    /// Writes `site` to a free lane, which stays empty unless `take`.
    #[inline(always)]
    fn put_if(&mut self, take: bool, site: &Site<D>) -> usize {
        let lane = self.taken.trailing_ones() as usize % WIDTH;
        self.sites[lane] = *site;
        self.planes[0].0[lane] = site.words[0] ^ (AWAY * u32::from(!take));
        if D > 2 {
            self.planes[1].0[lane] = site.words[1];
        }
        self.taken |= u32::from(take) << lane;
        lane
    }

    #[inline(always)]
    fn toggle_if(&mut self, toggle: bool, lane: usize) {
        self.planes[0].0[lane] ^= AWAY * u32::from(toggle);
        self.taken ^= u32::from(toggle) << lane;
    }
}

pub(super) struct Slots<const D: usize> {
    /// Layer after layer, each with a bucket for every cell.
    buckets: Vec<Bucket<D>>,
    /// The number of layers that each cell uses, and of points in each layer.
    depths: Vec<u32>,
    layer_sizes: Vec<u32>,
    layers: usize,
    low: Point<D>,
    ticks_per_unit: f64,
    strides: [u32; D],
    limits: Limits,
    hardcore: f64,
    /// Points farther apart than the root of this do not see each other, however they round.
    nearby_squared: f64,
}

impl<const D: usize> Slots<D> {
    /// As many ticks a cell as keep all squared distances within 31 bits.
    const CELL: u32 = if D == 2 { 1 << 14 } else { 1 << 13 };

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
        let scale = f64::from(Self::CELL) / width;
        let rounding = 1.001 * (D as f64).sqrt();
        let limit = |ticks: f64| if ticks > 0.0 { (ticks * ticks).ceil() as i32 } else { 0 };
        let mut slots = Self {
            buckets: Vec::new(),
            depths: vec![1; cells],
            layer_sizes: Vec::new(),
            layers: 1,
            low: bounds.low(),
            ticks_per_unit: scale,
            strides,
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
                self.strides.get(axis + 1).map_or(cell, |next| cell % next) / self.strides[axis]
            };
            let words = pack::<D>(std::array::from_fn(|axis| index(axis) * Self::CELL));
            let planes = [words[0] ^ AWAY, words[1]].map(|word| Lanes([word; WIDTH]));
            let sites = [self.locate(self.low, 1.0); WIDTH];
            self.buckets.push(Bucket { planes, sites, taken: 0 });
        }
        self.layer_sizes.push(0);
    }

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

    #[inline(always)]
    pub fn site(&self, slot: usize) -> &Site<D> {
        &self.buckets[slot / WIDTH].sites[slot % WIDTH]
    }

    /// Returns the slot, by which the point can be removed.
    #[inline(always)]
    pub fn insert(&mut self, site: &Site<D>) -> usize {
        let mut bucket = site.home as usize;
        if self.buckets[bucket].is_full() {
            bucket = self.spill(bucket);
        }
        bucket * WIDTH + self.buckets[bucket].put_if(true, site)
    }

    #[inline(always)]
    fn toggle_if(&mut self, toggle: bool, slot: usize) {
        self.buckets[slot / WIDTH].toggle_if(toggle, slot % WIDTH);
    }

    /// Finds room in a further layer of a full cell.
    fn spill(&mut self, cell: usize) -> usize {
        let cells = self.depths.len();
        let full =
            |layer: &usize| self.buckets.get(layer * cells + cell).is_some_and(Bucket::is_full);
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
        self.toggle_if(true, slot);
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
        while *depth > 1 && self.buckets[(*depth as usize - 1) * cells + cell].taken == 0 {
            *depth -= 1;
        }
    }

    /// Returns the point's slot afterwards. `accept` cannot be predicted, so in the usual case
    /// neither a branch nor the address of a store depends on it.
    #[inline(always)]
    pub fn move_if(&mut self, accept: bool, slot: usize, site: &Site<D>) -> usize {
        let home = site.home as usize;
        if self.buckets[home].is_full() || slot / WIDTH >= self.depths.len() {
            if !accept {
                return slot;
            }
            self.remove(slot);
            return self.insert(site);
        }
        let target = home * WIDTH + self.buckets[home].put_if(accept, site);
        self.toggle_if(accept, slot);
        [slot, target][usize::from(accept)]
    }

    /// The number of other points within range of the one in `slot`.
    #[inline(always)]
    pub fn neighbours(&self, slot: usize, vectors: Vectors) -> i32 {
        self.tally(self.site(slot), vectors).neighbours - 1
    }

    /// The number of points within range of `site`, and whether one is within the hard core.
    #[inline(always)]
    pub fn probe(&self, site: &Site<D>, vectors: Vectors) -> (i32, bool) {
        let Tally { neighbours, least } = self.tally(site, vectors);
        let Limits { perhaps, surely, .. } = self.limits;
        // One comparison for "from `surely` to `perhaps`": two would be a branch on being blocked.
        let doubtful = ((least - surely) as u32) < (perhaps - surely) as u32;
        (neighbours, if doubtful { self.blocked_exactly(site) } else { least < surely })
    }

    /// As `probe`, but blind to the point in `slot`.
    #[inline(always)]
    pub fn probe_without(&mut self, slot: usize, site: &Site<D>, vectors: Vectors) -> (i32, bool) {
        if norm_squared(&difference(&self.site(slot).point, &site.point)) > self.nearby_squared {
            return self.probe(site, vectors);
        }
        self.toggle_if(true, slot);
        let found = self.probe(site, vectors);
        self.toggle_if(true, slot);
        found
    }

    #[inline(always)]
    fn tally(&self, site: &Site<D>, vectors: Vectors) -> Tally {
        let mut tally = Tally { neighbours: 0, least: i32::MAX };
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
        for square in 0..1 << (D - 2) {
            let first = layer * self.depths.len() + self.cell(site, 4 * square);
            let [a, b, .., c, d] = &self.buckets[first..first + self.strides[1] as usize + 2]
            else {
                unreachable!("a row has at least two cells");
            };
            let buckets = [&a.planes, &b.planes, &c.planes, &d.planes];
            add_square::<D>(tally, buckets, site.words, self.limits.range, vectors);
        }
    }

    #[cold]
    fn blocked_exactly(&self, site: &Site<D>) -> bool {
        let buckets = (0..self.layers_around(site)).flat_map(|layer| {
            (0..1 << D).map(move |k| layer * self.depths.len() + self.cell(site, k))
        });
        buckets.flat_map(|bucket| bucket * WIDTH..(bucket + 1) * WIDTH).any(|slot| {
            self.buckets[slot / WIDTH].taken >> (slot % WIDTH) & 1 == 1
                && norm_squared(&difference(&self.site(slot).point, &site.point)).sqrt()
                    <= self.hardcore
        })
    }

    /// The bits of `neighbour` say along which axes it lies beyond the corner cell.
    #[inline(always)]
    fn cell(&self, site: &Site<D>, neighbour: usize) -> usize {
        let steps = (0..D).map(|axis| (neighbour >> axis & 1) * self.strides[axis] as usize);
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
        let rounding = (D as f64).sqrt() / slots.ticks_per_unit;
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
            let slot = slots.move_if(step % 2 == 0, slot, &site);
            points[0] = (if step % 2 == 0 { *place } else { points[0].0 }, slot);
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
