//! The approximation of Andersen (2016, Paper D, eqs 35 and 37), which takes the driving
//! intensity to be constant across a hard core.

use super::kernel::{Cluster, Kernel};
use super::parents::parents;
use super::quadrature::Accuracy;
use crate::geometry::{ball_overlap, ball_volume};
use crate::Result;

pub struct Approximation<const D: usize> {
    cluster: Cluster<D>,
    mu: f64,
    hardcore: f64,
    accuracy: Accuracy,
    /// By distance from a point: the volume and the kernel's density.
    shells: Vec<[f64; 2]>,
    /// The paper's `a / kappa`.
    foreign: f64,
    /// The volume of a hard core.
    exclusion: f64,
}

fn at_least_one(mean: f64) -> f64 {
    -(-mean).exp_m1()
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
        let blank = Self { cluster, mu, hardcore, accuracy, shells, foreign: 0.0, exclusion };
        Self { foreign: blank.reaching(exclusion), ..blank }
    }

    /// The volume of parents, each weighted by its chance of an offspring in a small `volume`.
    fn reaching(&self, volume: f64) -> f64 {
        let shells = self.shells.iter();
        shells.map(|[size, density]| size * at_least_one(self.mu * volume * density)).sum()
    }

    /// The same for an offspring in each of two such volumes, `r` apart.
    fn reaching_both(&self, volume: f64, r: f64) -> Result<f64> {
        let chance = |distance| at_least_one(self.mu * volume * self.cluster.density(distance));
        if self.cluster.kernel == Kernel::Matern {
            return Ok(ball_overlap::<D>(self.cluster.scale, r) * chance(0.0).powi(2));
        }
        let crowding = self.mu * volume * self.cluster.density(0.0);
        let half = parents(self.cluster, 0.0, r, crowding, self.accuracy)?.into_iter();
        Ok(half.map(|p| 2.0 * p.volume * chance(p.distances[0]) * chance(p.distances[1])).sum())
    }

    pub fn intensity(&self, kappa: f64) -> f64 {
        at_least_one(kappa * self.foreign) / self.exclusion
    }

    /// Eq DD.19.
    pub fn kappa_for(&self, intensity: f64) -> f64 {
        -(-intensity * self.exclusion).ln_1p() / self.foreign
    }

    /// For `r` beyond the hard core. It can be negative if that exceeds the clusters.
    pub fn pair_correlation(&self, kappa: f64, r: f64) -> Result<f64> {
        let ball = self.exclusion;
        let union = 2.0 * ball - ball_overlap::<D>(self.hardcore, r);
        let each = if r < 2.0 * self.hardcore { self.reaching(0.5 * union) } else { self.foreign };
        let either = at_least_one(kappa * (2.0 * each - self.reaching_both(0.5 * union, r)?));
        let filled = at_least_one(kappa * self.foreign);
        let share = union / ball;
        Ok(2.0 * (share * filled - either) / (share * (share - 1.0) * filled * filled))
    }
}
