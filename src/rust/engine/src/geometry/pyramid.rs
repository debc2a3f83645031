//! The exact distance to a set of voxels.
//!
//! Each level joins two by two rows of the one below, so the distance to a coarse row bounds those
//! to all its rows. Building takes time linear in the runs; a distance map would take the voxels.

use super::runs::Runs;
use super::Point;

#[derive(Debug)]
pub(super) struct Pyramid {
    levels: Vec<Runs>,
    /// The size of a voxel.
    pitch: Point<3>,
}

impl Pyramid {
    pub fn new(runs: Runs, pitch: Point<3>) -> Self {
        let coarser = |runs: &Runs| (runs.counts != [1, 1]).then(|| runs.coarser());
        Self { levels: std::iter::successors(Some(runs), coarser).collect(), pitch }
    }

    /// From a `position` in voxels. If the distance is above `limit`, the answer is infinity.
    pub fn distance(&self, position: &Point<3>, limit: f64) -> f64 {
        let beyond = limit * limit * (1.0 + 1e-9) + f64::MIN_POSITIVE;
        let reach = [1, 2].map(|axis| limit / self.pitch[axis] + 1e-6);
        // At this level the ball of the limit meets at most two by two rows.
        let across = (2.0 * reach[0].max(reach[1])) as u32;
        let level = ((u32::BITS - across.leading_zeros()) as usize).min(self.levels.len() - 1);
        let first = [0, 1].map(|k| {
            let row = (position[k + 1] - reach[k]) as usize >> level;
            row.min(self.levels[level].counts[k] - 1)
        });
        let least = self.search(level, first, position, beyond);
        if least < beyond {
            least.sqrt()
        } else {
            f64::INFINITY
        }
    }

    /// Lowers the square `least` by the two by two rows from `first` on, the nearer first.
    fn search(&self, level: usize, first: [usize; 2], position: &Point<3>, mut least: f64) -> f64 {
        let width = (1u64 << level) as f64;
        let aside = [0, 1].map(|k| {
            [0, 1].map(|step| {
                let low = (first[k] + step) as f64 * width - position[k + 1];
                (low.max(-low - width).max(0.0) * self.pitch[k + 1]).powi(2)
            })
        });
        let place = |k: usize| [first[0] + k % 2, first[1] + k / 2];
        let mut squares = [0, 1, 2, 3].map(|k| match aside[0][k % 2] + aside[1][k / 2] {
            far if far >= least => far,
            near => near + (self.levels[level].gap(place(k), position[0]) * self.pitch[0]).powi(2),
        });
        loop {
            let k = (1..4).fold(0, |best, k| if squares[k] < squares[best] { k } else { best });
            if squares[k] >= least {
                return least;
            } else if level == 0 {
                return squares[k];
            }
            least = self.search(level - 1, place(k).map(|index| 2 * index), position, least);
            squares[k] = f64::INFINITY;
        }
    }
}
