//! The approximation of Andersen (2016, Paper D, eqs 35 and 37), which takes the driving
//! intensity to be constant across a hard core.

use super::kernel::{Cluster, Kernel};
use super::parents::NormalGrid;
use super::quadrature::Accuracy;
use crate::geometry::{ball_overlap, ball_volume};

pub struct Approximation<const D: usize> {
    cluster: Cluster<D>,
    mu: f64,
    hardcore: f64,
    /// By distance from a point: the volume and the kernel's density.
    shells: Vec<[f64; 2]>,
    /// For a normal kernel: places along the axis, their lengths, and how many rings count there.
    alongs: Vec<(f64, f64, usize)>,
    /// The kernel's fall away from the axis, and the measure of each ring.
    rings: Vec<(f64, f64)>,
    /// The paper's `a / kappa`.
    foreign: f64,
    /// The volume of a hard core.
    exclusion: f64,
}

/// For a Poisson count. Most means here are small, and the series is several times faster.
#[inline(always)]
fn at_least_one(mean: f64) -> f64 {
    if mean > 0.02 {
        return 1.0 - (-mean).exp();
    }
    let tail = 1.0 / 24.0 - mean * (1.0 / 120.0 - mean * (1.0 / 720.0));
    mean * (1.0 - mean * (0.5 - mean * (1.0 / 6.0 - mean * tail)))
}

fn bell(x: f64) -> f64 {
    (-0.5 * x * x).exp()
}

impl<const D: usize> Approximation<D> {
    /// `hardcore` is positive.
    pub fn new(cluster: Cluster<D>, mu: f64, hardcore: f64, accuracy: Accuracy) -> Self {
        let shells = match cluster.kernel {
            Kernel::Matern => vec![[ball_volume::<D>(cluster.scale), cluster.density(0.0)]],
            Kernel::Thomas => {
                let shells = cluster.shells(0.0, accuracy).into_iter();
                shells.map(|(d, volume)| [volume, cluster.density(d)]).collect()
            }
        };
        let exclusion = ball_volume::<D>(hardcore);
        let (mut alongs, mut rings) = (Vec::new(), Vec::new());
        if cluster.kernel == Kernel::Thomas {
            let crowding = mu * exclusion * cluster.density(0.0);
            let grid = NormalGrid::new::<D>(cluster.scale, 0.0, crowding, accuracy);
            rings.extend(grid.heights.iter().map(|&(y, ring)| (bell(y / cluster.scale), ring)));
            alongs.extend(grid.alongs.iter().map(|&(x, length)| {
                let within = |&(y, _): &(f64, f64)| x * x + y * y < grid.extent.powi(2);
                (x, length, grid.heights.partition_point(within))
            }));
        }
        let blank = Self { cluster, mu, hardcore, shells, alongs, rings, foreign: 0.0, exclusion };
        Self { foreign: blank.reaching(exclusion), ..blank }
    }

    /// The volume of parents, each weighted by its chance of an offspring in a small `volume`.
    fn reaching(&self, volume: f64) -> f64 {
        let shells = self.shells.iter();
        shells.map(|[size, density]| size * at_least_one(self.mu * volume * density)).sum()
    }

    /// The same for an offspring in each of two such volumes, `r` apart.
    fn reaching_both(&self, volume: f64, r: f64) -> f64 {
        let (scale, peak) = (self.cluster.scale, self.mu * volume * self.cluster.density(0.0));
        if self.cluster.kernel == Kernel::Matern {
            return ball_overlap::<D>(scale, r) * at_least_one(peak).powi(2);
        }
        let mut sum = 0.0;
        for &(along, length, count) in &self.alongs {
            let near = peak * bell((along - 0.5 * r) / scale);
            let far = peak * bell((along + 0.5 * r) / scale);
            for &(fall, ring) in &self.rings[..count] {
                sum += length * ring * at_least_one(near * fall) * at_least_one(far * fall);
            }
        }
        2.0 * sum
    }

    pub fn intensity(&self, kappa: f64) -> f64 {
        at_least_one(kappa * self.foreign) / self.exclusion
    }

    /// Eq DD.19.
    pub fn kappa_for(&self, intensity: f64) -> f64 {
        -(-intensity * self.exclusion).ln_1p() / self.foreign
    }

    /// For `r` beyond the hard core. It can be negative if that exceeds the clusters.
    pub fn pair_correlation(&self, kappa: f64, r: f64) -> f64 {
        let ball = self.exclusion;
        let union = 2.0 * ball - ball_overlap::<D>(self.hardcore, r);
        let each = if r < 2.0 * self.hardcore { self.reaching(0.5 * union) } else { self.foreign };
        let either = at_least_one(kappa * (2.0 * each - self.reaching_both(0.5 * union, r)));
        let filled = at_least_one(kappa * self.foreign);
        let share = union / ball;
        2.0 * (share * filled - either) / (share * (share - 1.0) * filled * filled)
    }
}
