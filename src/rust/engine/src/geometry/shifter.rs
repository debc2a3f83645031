//! The overlap of a mask with a copy that is shifted by whole voxels.
//!
//! Summing over all rows of a large mask would take many times as long as the summary that needs
//! it. So each shift takes an even sample of the rows, and a different one, whose errors thus cancel.

use super::runs::{voxels_in, Run, Runs};
use super::Voxels;
use crate::runtime::Control;
use crate::Result;

/// With no more rows than this, the overlap is exact.
const ROWS: usize = 1024;
/// A very ragged mask gets fewer, to keep the pairs of runs of all shifts below this.
const MAX_RUN_PAIRS: f64 = 1e8;
const MIN_ROWS: usize = 256;
/// Multiples of the golden ratio and of √2, as fractions of 2³², spread evenly and never line up.
const GOLDEN: u32 = 0x9e37_79b9;
const ROOT_TWO: u32 = 0x6a09_e667;

pub(super) struct Shifter<'a> {
    all: &'a Runs,
    length: usize,
    /// Those that are not empty.
    rows: Vec<([usize; 2], &'a [Run])>,
    /// Where each slice begins among them, and where the last one ends.
    slices: Vec<usize>,
    pairs_a_row: f64,
}

impl<'a> Shifter<'a> {
    pub fn new(voxels: &'a Voxels) -> Self {
        let rows: Vec<_> = voxels.runs().rows().collect();
        let pairs: f64 = rows.iter().map(|row| (row.1.len() as f64).powi(2)).sum();
        let pairs_a_row = pairs / rows.len() as f64;
        let first = |slice| rows.partition_point(|row| row.0[1] < slice);
        let mut slices: Vec<usize> = (0..=voxels.size()[2]).map(first).collect();
        slices.dedup();
        Self { all: voxels.runs(), length: voxels.size()[0], rows, slices, pairs_a_row }
    }

    /// The covered share for one shift `across` the rows, of so `many`, and each shift `along` them.
    pub fn shares(
        &self,
        across: [isize; 2],
        along: &[isize],
        many: usize,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let affordable = (MAX_RUN_PAIRS / many as f64 / self.pairs_a_row) as usize;
        let count = affordable.clamp(MIN_ROWS, ROWS).min(self.rows.len());
        let mut turn = ((across[0] + 1021 * across[1]) as u32).wrapping_mul(ROOT_TWO);
        let (stride, mut voxels) = (self.rows.len() as f64 / count as f64, 0.0);
        // The overlap of two runs is a trapezium in the shift, with four changes of slope.
        let mut bends = vec![0i64; 2 * self.length + 1];
        // Evenly spaced rows of each slice, from a start that moves on: a lattice across the rows.
        let picks = self.slices.windows(2).flat_map(|ends| {
            turn = turn.wrapping_add(GOLDEN);
            let (start, end) =
                (ends[0] as f64 + f64::from(turn) / 4_294_967_296.0 * stride, ends[1]);
            (0..)
                .map(move |k| (start + f64::from(k) * stride) as usize)
                .take_while(move |&k| k < end)
        });
        for (place, own) in picks.map(|pick| self.rows[pick]) {
            control.check()?;
            voxels += voxels_in(own);
            for other in self.all.row([0, 1].map(|k| place[k].wrapping_add_signed(across[k]))) {
                let [from, to] = other.map(|end| end + self.length as i32);
                for &[start, end] in own {
                    bends[(from - end) as usize] += 1;
                    bends[(from - start) as usize] -= 1;
                    bends[(to - end) as usize] -= 1;
                    bends[(to - start) as usize] += 1;
                }
            }
        }
        let (mut slope, mut overlap) = (0, 0);
        for bend in &mut bends {
            overlap += slope;
            slope += std::mem::replace(bend, overlap);
        }
        let overlap = |&shift: &isize| bends.get(self.length.wrapping_add_signed(shift));
        Ok(along.iter().map(|x| overlap(x).map_or(0.0, |&n| n as f64 / voxels)).collect())
    }
}
