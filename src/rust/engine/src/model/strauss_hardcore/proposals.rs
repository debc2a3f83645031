//! The random part of a chain's steps. It does not depend on the state, so it is drawn for many
//! steps at a time, in loops that vectorise.

use rand::RngCore;

use super::slots::{Site, Slots};
use crate::geometry::Cuboid;
use crate::runtime::{inlined, Stream};

pub(super) const BATCH: usize = 128;
const WHOLE: f64 = (1u64 << 52) as f64;

#[derive(Clone, Copy)]
pub(super) struct Proposal<const D: usize> {
    pub site: Site<D>,
    /// Uniform bits that choose an existing point, and that decide on the step.
    pub pick: u32,
    pub chance: u32,
}

impl<const D: usize> Proposal<D> {
    /// True with probability min(1, `new` / `old`).
    #[inline(always)]
    pub fn accepts(&self, new: f64, old: f64) -> bool {
        (f64::from(self.chance) + 0.5) * old < new * 4_294_967_296.0
    }

    #[inline(always)]
    pub fn choose(&self, count: usize) -> usize {
        ((u64::from(self.pick) * count as u64) >> 32) as usize
    }

    /// The uniform bits that `choose` leaves over.
    #[inline(always)]
    pub fn spare(&self, count: usize) -> u32 {
        self.pick.wrapping_mul(count as u32)
    }
}

/// The least `chance` for which `accepts(ratio, 1.0)` is false.
pub(super) fn least_refused(ratio: f64) -> u64 {
    (ratio * 4_294_967_296.0 - 0.5).ceil() as u64
}

/// Up to `BATCH` proposals, field by field.
pub(super) struct Proposals<const D: usize> {
    len: usize,
    coordinates: [[f64; BATCH]; D],
    activities: [f64; BATCH],
    corners: [u32; BATCH],
    homes: [u32; BATCH],
    words: [[u32; BATCH]; 2],
    /// For x and y, for z, and for the pick and the chance.
    bits: [[u64; BATCH]; 3],
}

impl<const D: usize> Proposals<D> {
    pub fn new() -> Self {
        Self {
            len: 0,
            coordinates: [[0.0; BATCH]; D],
            activities: [1.0; BATCH],
            corners: [0; BATCH],
            homes: [0; BATCH],
            words: [[0; BATCH]; 2],
            bits: [[0; BATCH]; 3],
        }
    }

    /// Draws places that are uniform in `bounds`, with 32 random bits an axis.
    #[inline(always)]
    pub fn draw(&mut self, len: usize, bounds: Cuboid<D>, slots: &Slots<D>, stream: &mut Stream) {
        self.len = len.min(BATCH);
        // A local generator stays in registers.
        let mut local = stream.clone();
        for k in 0..self.len() {
            self.bits[0][k] = local.next_u64();
            if D > 2 {
                self.bits[1][k] = local.next_u64();
            }
            self.bits[2][k] = local.next_u64();
        }
        *stream = local;
        let (low, steps) = (bounds.low(), bounds.sides().map(|side| side / 4_294_967_296.0));
        let frame = slots.frame;
        for k in 0..self.len() {
            let bits = |axis: usize| self.bits[axis / 2][k] >> (32 * (axis % 2)) & 0xffff_ffff;
            // Through the mantissa of 2⁵², since a cast would not vectorise.
            let along = |axis: usize| f64::from_bits(bits(axis) | WHOLE.to_bits()) - WHOLE;
            let point = inlined(|axis| low[axis] + steps[axis] * along(axis));
            self.set(k, frame.locate(point, 1.0));
        }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len.min(BATCH)
    }

    #[inline(always)]
    pub fn set(&mut self, k: usize, site: Site<D>) {
        (0..D).for_each(|axis| self.coordinates[axis][k] = site.point[axis]);
        (0..D.div_ceil(2)).for_each(|plane| self.words[plane][k] = site.words[plane]);
        (self.activities[k], self.corners[k], self.homes[k]) =
            (site.activity, site.corner, site.home);
    }

    #[inline(always)]
    pub fn get(&self, k: usize) -> Proposal<D> {
        let site = Site {
            point: inlined(|axis| self.coordinates[axis][k]),
            activity: self.activities[k],
            corner: self.corners[k],
            home: self.homes[k],
            words: [self.words[0][k], if D > 2 { self.words[1][k] } else { 0 }],
        };
        Proposal { site, pick: (self.bits[2][k] >> 32) as u32, chance: self.bits[2][k] as u32 }
    }
}
