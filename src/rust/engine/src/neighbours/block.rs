//! Candidate pairs, gathered so that the work on them vectorises.

use crate::runtime::LANES;

/// The most candidates that are handed over at a time.
pub(super) const BLOCK: usize = 512;

/// A block of candidate pairs, some of them beyond reach.
pub struct Block {
    pub(super) squared_distances: [f64; BLOCK + LANES],
    pub(super) weights: [f64; BLOCK + LANES],
    pub(super) ends: [Ends; BLOCK + LANES],
    scratch: [u32; BLOCK],
    pub(super) len: usize,
    /// Room that each scan uses anew.
    pub(super) runs: Vec<Run>,
}

/// The pairs of one centre with some consecutive points.
pub(super) struct Run {
    pub first: Ends,
    pub len: usize,
}

/// The indices of a pair's two points, each in the order of its grid. One word as wide as a
/// distance keeps the loop that writes both in whole vectors.
#[derive(Debug, Clone, Copy)]
#[repr(transparent)]
pub struct Ends(pub(super) u64);

// SAFETY: it is a `u64`.
unsafe impl bytemuck::Zeroable for Ends {}
// SAFETY: as above.
unsafe impl bytemuck::Pod for Ends {}

impl Ends {
    #[inline(always)]
    pub(super) fn new(centre: usize, neighbour: usize) -> Self {
        Self((centre as u64) << 32 | neighbour as u64)
    }

    #[inline(always)]
    pub fn centre(self) -> usize {
        (self.0 >> 32) as usize
    }

    #[inline(always)]
    pub fn neighbour(self) -> usize {
        self.0 as u32 as usize
    }
}

/// The contents of a block. `ends` mean something only if the scan was asked for them.
pub struct Candidates<'a> {
    pub squared_distances: &'a [f64],
    pub weights: &'a mut [f64],
    pub ends: &'a [Ends],
    /// Room for a number of each pair, which would be dear to clear for every block.
    pub scratch: &'a mut [u32],
}

impl Default for Block {
    fn default() -> Self {
        Self {
            squared_distances: [0.0; BLOCK + LANES],
            weights: [0.0; BLOCK + LANES],
            ends: [Ends(0); BLOCK + LANES],
            scratch: [0; BLOCK],
            len: 0,
            runs: Vec::new(),
        }
    }
}

impl Block {
    /// Hands the contents to `visit`, and empties the block.
    #[inline(always)]
    pub fn flush(&mut self, mut visit: impl FnMut(Candidates)) {
        let len = std::mem::take(&mut self.len);
        visit(Candidates {
            squared_distances: &self.squared_distances[..len],
            weights: &mut self.weights[..len],
            ends: &self.ends[..len],
            scratch: &mut self.scratch[..len],
        });
    }
}
