//! The set covariance of a prism or of voxels: the share of it that a shifted copy covers.
//!
//! That of a prism is that of its outline times that of its height. That of voxels is a sum over
//! pairs of runs at shifts of whole voxels, and trilinear between them. As in the plane, the nodes
//! of its table lie closest near zero.

use rayon::prelude::*;

use super::covariance::{bend_factors, nodes, SetCovariance, BATCH, ROUNDER};
use super::shifter::Shifter;
use super::{Point, Polygon, Voxels};
use crate::runtime::Control;
use crate::Result;

/// A key holds each part of a shift in this many bits, of which `FRACTION` lie below one step.
const BITS: u32 = 21;
const FRACTION: u32 = 11;
const ONE: f64 = (1 << FRACTION) as f64;
const SLOTS: usize = 1 << (BITS - FRACTION);
/// The most steps to each side of zero.
const STEPS: usize = SLOTS / 2 - 2;
/// The nodes to each side of zero, if the first slope would use up the overlap within reach. They
/// grow with the root of that ratio.
const NODES: f64 = 12.0;
const MIN_NODES: f64 = 5.0;
const MAX_NODES: f64 = 40.0;

/// Packs a shift into the bits of one number. Of it and its opposite, that with y ≥ 0 is taken.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Packing {
    per_unit: Point<3>,
}

impl Packing {
    #[inline(always)]
    pub fn key<const D: usize>(&self, shift: &Point<D>) -> f64 {
        let part = |axis: usize| {
            let scaled = shift[axis % D] * self.per_unit[axis].copysign(shift[1]);
            ((scaled + ROUNDER).to_bits() & ((1 << BITS) - 1)) << (BITS * axis as u32)
        };
        f64::from_bits(part(0) | part(1) | part(2))
    }
}

#[inline(always)]
fn unpacked(key: f64, axis: u32) -> i32 {
    ((key.to_bits() >> (BITS * axis)) as i32) << (32 - BITS) >> (32 - BITS)
}

#[derive(Debug)]
pub(super) struct SolidCovariance {
    pub packing: Packing,
    table: Table,
}

#[derive(Debug)]
enum Table {
    Prism {
        outline: SetCovariance,
        height: f64,
    },
    Voxels {
        /// For each cell, the covered share as a trilinear form of the key's parts.
        cells: Vec<[f32; 8]>,
        /// What each step along each axis adds to the index of the cell.
        offsets: Box<[[u32; SLOTS]; 3]>,
    },
}

impl SolidCovariance {
    pub fn of_prism(outline: &Polygon, height: f64, reach: f64, control: &Control) -> Result<Self> {
        let [width, length] = outline.bounds().sides();
        let per_unit =
            [width, length, height].map(|side| ONE * STEPS as f64 / reach.clamp(1e-9 * side, side));
        let table = Table::Prism { outline: SetCovariance::new(outline, reach, control)?, height };
        Ok(Self { packing: Packing { per_unit }, table })
    }

    pub fn of_voxels(voxels: &Voxels, reach: f64, control: &Control) -> Result<Self> {
        let (size, pitch) = (voxels.size(), voxels.pitch());
        let spans = [0, 1, 2].map(|k| ((reach / pitch[k]).ceil() as usize).clamp(1, size[k]));
        // A step is one voxel, unless the reach has more of them than a key has room for.
        let step = spans.map(|span| span.div_ceil(STEPS));
        let shifter = Shifter::new(voxels);
        let slopes = [
            shifter.shares([0, 0], &[1], 3, control)?,
            shifter.shares([1, 0], &[0], 3, control)?,
            shifter.shares([0, 1], &[0], 3, control)?,
        ];
        let nodes = [0, 1, 2].map(|axis| {
            let steepness = (1.0 - slopes[axis][0]) * spans[axis] as f64;
            let count = (NODES * steepness.sqrt()).ceil().clamp(MIN_NODES, MAX_NODES) as usize;
            let steps = spans[axis].div_ceil(step[axis]);
            let half = nodes(count.min(steps), steps);
            let mirrored = half[1..].iter().rev().map(|x| -x).filter(|_| axis != 1);
            mirrored.chain(half.iter().copied()).collect::<Vec<f64>>()
        });
        let shifts = [0, 1, 2].map(|axis| {
            Vec::from_iter(nodes[axis].iter().map(|&node| node as isize * step[axis] as isize))
        });
        let across: Vec<_> =
            shifts[2].iter().flat_map(|&z| shifts[1].iter().map(move |&y| [y, z])).collect();
        let lines =
            across.par_iter().map(|&own| shifter.shares(own, &shifts[0], across.len(), control));
        let shares = unbent(&lines.collect::<Result<Vec<_>>>()?.concat(), &nodes);
        let per_unit = [0, 1, 2].map(|axis| ONE / (step[axis] as f64 * pitch[axis]));
        let table = Table::Voxels { cells: forms(&shares, &nodes), offsets: offsets(&nodes) };
        Ok(Self { packing: Packing { per_unit }, table })
    }

    /// A shift beyond reach gets some value.
    #[inline(always)]
    pub fn at<const D: usize>(&self, shift: &Point<D>) -> f32 {
        match &self.table {
            Table::Prism { outline, height } => {
                outline.at([shift[0], shift[1]]) * (1.0 - shift[D - 1].abs() / height) as f32
            }
            Table::Voxels { cells, offsets } => {
                let key = self.packing.key(shift);
                covered(&cells[cell_of(offsets, key)], key)
            }
        }
    }

    /// Replaces each of `keys` by `finish` of its covariance.
    #[inline(always)]
    pub fn look_up(&self, keys: &mut [f64], finish: impl Fn(f32) -> f64) {
        match &self.table {
            Table::Prism { outline, height } => {
                let ([x, y, z], planar) = (self.packing.per_unit.map(f64::recip), outline.keys());
                let (rate, mut heights) = ((z / height) as f32, [0.0; BATCH]);
                for keys in keys.chunks_mut(BATCH) {
                    for (key, share) in keys.iter_mut().zip(&mut heights) {
                        *share = 1.0 - rate * (unpacked(*key, 2) as f32).abs();
                        let part = |axis| f64::from(unpacked(*key, axis));
                        *key = planar(&[part(0) * x, part(1) * y]);
                    }
                    outline.look_up(keys, f64::from);
                    for (key, share) in keys.iter_mut().zip(heights) {
                        *key = finish(*key as f32 * share);
                    }
                }
            }
            Table::Voxels { cells, offsets } => {
                // Only the look-up itself does not vectorise, so it gets a loop of its own.
                let mut found = [[0.0; 4]; BATCH];
                for keys in keys.chunks_mut(BATCH) {
                    for (form, &key) in found.iter_mut().zip(&*keys) {
                        *form = in_slice(&cells[cell_of(offsets, key)], key);
                    }
                    for (key, &form) in keys.iter_mut().zip(&found) {
                        *key = finish(bilinear(form, *key));
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn cell_of(offsets: &[[u32; SLOTS]; 3], key: f64) -> usize {
    let slot = |axis: u32| (key.to_bits() >> (BITS * axis + FRACTION)) as usize % SLOTS;
    (offsets[0][slot(0)] + offsets[1][slot(1)] + offsets[2][slot(2)]) as usize
}

#[inline(always)]
fn in_slice(form: &[f32; 8], key: f64) -> [f32; 4] {
    let z = unpacked(key, 2) as f32;
    [form[0] + z * form[4], form[1] + z * form[5], form[2] + z * form[6], form[3] + z * form[7]]
}

#[inline(always)]
fn bilinear([base, along, across, twist]: [f32; 4], key: f64) -> f32 {
    let (x, y) = (unpacked(key, 0) as f32, unpacked(key, 1) as f32);
    base + x * along + y * (across + x * twist)
}

#[inline(always)]
fn covered(form: &[f32; 8], key: f64) -> f32 {
    bilinear(in_slice(form, key), key)
}

fn strides(nodes: &[Vec<f64>; 3]) -> [usize; 3] {
    [1, nodes[0].len(), nodes[0].len() * nodes[1].len()]
}

/// Moves the nodes so that the error between them averages to zero. Within a voxel there is none.
fn unbent(shares: &[f64], nodes: &[Vec<f64>; 3]) -> Vec<f64> {
    let mut moved = shares.to_vec();
    for (nodes, stride) in nodes.iter().zip(strides(nodes)) {
        let factors: Vec<_> = nodes.windows(3).map(|near| bend_factors(near, 1.0)).collect();
        for (block, first) in (0..shares.len()).step_by(stride).enumerate() {
            if let Some([a, b]) = factors.get((block % nodes.len()).wrapping_sub(1)) {
                for k in first..first + stride {
                    let own = shares[k];
                    moved[k] -= a * (shares[k - stride] - own) + b * (shares[k + stride] - own);
                }
            }
        }
    }
    moved
}

/// The trilinear form of the cell that each node begins. The last along an axis begins none.
fn forms(shares: &[f64], nodes: &[Vec<f64>; 3]) -> Vec<[f32; 8]> {
    let ([_, row, slice], mut cells) = (strides(nodes), vec![[0.0; 8]; shares.len()]);
    for (k, z) in nodes[2].windows(2).enumerate() {
        for (j, y) in nodes[1].windows(2).enumerate() {
            for (i, x) in nodes[0].windows(2).enumerate() {
                let index = i + j * row + k * slice;
                let mut form: [f64; 8] = std::array::from_fn(|corner| {
                    shares[index + corner % 2 + corner / 2 % 2 * row + corner / 4 * slice]
                });
                for (bit, ends) in [(1, x), (2, y), (4, z)] {
                    let per_unit = (ONE * (ends[1] - ends[0])).recip();
                    for near in (0..8).filter(|corner| corner & bit == 0) {
                        form[near | bit] = (form[near | bit] - form[near]) * per_unit;
                        form[near] -= ONE * ends[0] * form[near | bit];
                    }
                }
                cells[index] = form.map(|term| term as f32);
            }
        }
    }
    cells
}

/// Negative steps wrap around, and those past the rim take the rim's cell.
fn offsets(nodes: &[Vec<f64>; 3]) -> Box<[[u32; SLOTS]; 3]> {
    let mut offsets = Box::new([[0; SLOTS]; 3]);
    for ((offsets, nodes), stride) in offsets.iter_mut().zip(nodes).zip(strides(nodes)) {
        let mut cell = 0;
        for step in -(SLOTS as i32) / 2..SLOTS as i32 / 2 {
            cell += usize::from(cell + 2 < nodes.len() && f64::from(step) == nodes[cell + 1]);
            offsets[step as usize % SLOTS] = (cell * stride) as u32;
        }
    }
    offsets
}
