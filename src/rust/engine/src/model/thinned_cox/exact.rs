//! The exact intensity (Andersen 2016, Paper D, Corollary 3) and pair correlation.
//!
//! Given the parents, a point with mark `m` survives with probability `exp(-mu m K)`, where `K`
//! sums the clusters' masses in its hard core. Two points with marks `s < t` both survive with
//! probability `exp(-u)`, where `u = mu (s K(first, less the second) + t K(second))`. The Mecke
//! formula averages these over the parents; `docs/methods.md` has the result.

use super::kernel::{BallMass, Cluster};
use super::parents::{parents, Parent};
use super::quadrature::{Accuracy, Marks};
use crate::geometry::ball_volume;
use crate::Result;

/// All that does not depend on the intensity of the parents.
pub struct Exposure<const D: usize> {
    cluster: Cluster<D>,
    mu: f64,
    hardcore: f64,
    accuracy: Accuracy,
    mass: BallMass,
    /// By distance from a point: the volume, the kernel's density, and `mu K`.
    shells: Vec<[f64; 3]>,
}

/// What a single point with a given mark has to survive.
#[derive(Clone, Copy)]
struct Threat {
    mark: f64,
    weight: f64,
    /// The volume of foreign parents, each weighted by its chance to remove the point.
    foreign: f64,
    /// The chance that the point's siblings spare it.
    spared: f64,
}

pub struct Exact<const D: usize> {
    exposure: Exposure<D>,
    kappa: f64,
    marks: Marks,
    threats: Vec<Threat>,
}

impl<const D: usize> Exposure<D> {
    /// `hardcore` is positive.
    pub fn new(cluster: Cluster<D>, mu: f64, hardcore: f64, accuracy: Accuracy) -> Result<Self> {
        let mass = BallMass::new(cluster, hardcore)?;
        let shell = |(d, volume): (f64, f64)| [volume, cluster.density(d), mu * mass.at(d)];
        let shells = cluster.shells(hardcore, accuracy).into_iter().map(shell).collect();
        Ok(Self { cluster, mu, hardcore, accuracy, mass, shells })
    }

    fn marks(&self, kappa: f64, accuracy: Accuracy) -> Marks {
        let rate = self.mu * (kappa * ball_volume::<D>(self.hardcore) + self.mass.at(0.0));
        Marks::new(rate, accuracy)
    }

    fn threats(&self, marks: &Marks) -> Vec<Threat> {
        let threat = |&(mark, weight): &(f64, f64)| {
            let mut threat = Threat { mark, weight, foreign: 0.0, spared: 0.0 };
            let mut whole = 0.0;
            for [volume, density, rivals] in &self.shells {
                let lost = -(-mark * rivals).exp_m1();
                threat.foreign += volume * lost;
                threat.spared += volume * density * (1.0 - lost);
                whole += volume * density;
            }
            Threat { spared: threat.spared / whole, ..threat }
        };
        marks.nodes.iter().map(threat).collect()
    }

    /// The intensity of parents that leaves `intensity`, which must be below one point for each
    /// hard core. The thinned intensity is concave in it, so Newton's method rises to the root.
    pub fn kappa_for(&self, intensity: f64) -> f64 {
        let (mut kappa, mut resolved) = (intensity / self.mu, 0.0);
        let mut threats = Vec::new();
        for _ in 0..200 {
            if kappa > resolved {
                resolved = 4.0 * kappa;
                threats = self.threats(&self.marks(resolved, Accuracy::Full));
            }
            let (mut value, mut slope) = (0.0, 0.0);
            for threat in &threats {
                let kept = self.mu * threat.survival(kappa);
                value += kappa * kept;
                slope += kept * (1.0 - kappa * threat.foreign);
            }
            let step = (intensity - value) / slope;
            if slope <= 0.0 || step.abs() < 1e-12 * kappa {
                break;
            }
            kappa += step;
        }
        kappa
    }

    pub fn with_kappa(self, kappa: f64) -> Exact<D> {
        let marks = self.marks(kappa, self.accuracy);
        Exact { threats: self.threats(&marks), marks, kappa, exposure: self }
    }
}

impl Threat {
    fn survival(&self, kappa: f64) -> f64 {
        self.weight * self.spared * (-kappa * self.foreign).exp()
    }
}

/// A parent, as seen from the point with the early mark and from that with the late one.
struct View {
    volume: f64,
    densities: [f64; 2],
    /// `mu K` of each hard core.
    rivals: [f64; 2],
    /// `mu K` of the part of the early point's hard core that is its alone.
    own_rivals: f64,
}

impl<const D: usize> Exact<D> {
    pub fn retention(&self) -> f64 {
        self.threats.iter().map(|threat| threat.survival(self.kappa)).sum()
    }

    /// Each parent is followed by its mirror image.
    fn views(&self, r: f64) -> Result<Vec<View>> {
        let Exposure { cluster, mu, hardcore, accuracy, ref mass, .. } = self.exposure;
        let parents = parents(cluster, hardcore, r, mu * mass.at(0.0), accuracy)?;
        let mut views = Vec::with_capacity(2 * parents.len());
        for Parent { volume, distances: [near, far], shared } in parents {
            let near = (cluster.density(near), mu * mass.at(near));
            let far = (cluster.density(far), mu * mass.at(far));
            let shared = (mu * shared).min(near.1).min(far.1);
            let view = |early: (f64, f64), late: (f64, f64)| View {
                volume,
                densities: [early.0, late.0],
                rivals: [early.1, late.1],
                own_rivals: early.1 - shared,
            };
            views.extend([view(near, far), view(far, near)]);
        }
        Ok(views)
    }

    /// For `r` beyond the hard core.
    ///
    /// Each integral over the parents is that of the points taken singly, which is radial, plus a
    /// correction from the parents that reach both. So the result is exactly 1 far away.
    pub fn pair_correlation(&self, r: f64) -> Result<f64> {
        let views = self.views(r)?;
        // The chance that a cluster removes the late point, for each mark and parent.
        let lost: Vec<Vec<f64>> = (self.threats.iter())
            .map(|late| {
                views.iter().map(|view| 1.0 - (-late.mark * view.rivals[1]).exp()).collect()
            })
            .collect();
        let mut factors = vec![[0.0; 4]; views.len()];
        let mut total = 0.0;
        for (i, early) in self.threats.iter().enumerate() {
            // The four integrals of `e^-u`, each as `base + sum(factor * lost)`.
            let mut base = [early.foreign, early.spared, 0.0, 0.0];
            for (index, (view, factor)) in views.iter().zip(&mut factors).enumerate() {
                let alone = 1.0 - lost[i][index ^ 1];
                let overlapping = view.own_rivals < view.rivals[0];
                let kept = if overlapping { (-early.mark * view.own_rivals).exp() } else { alone };
                let (volume, [first, second]) = (view.volume, view.densities);
                *factor = [
                    volume * (kept - 1.0),
                    -volume * first * kept,
                    volume * second * (1.0 - kept),
                    -volume * first * second * kept,
                ];
                base[0] -= volume * (kept - alone);
                base[1] += volume * first * (kept - alone);
                base[2] -= factor[2];
                base[3] -= factor[3];
            }
            for (j, late) in self.threats.iter().enumerate() {
                let mut sums = [base[0] + late.foreign, base[1], base[2] + late.spared, base[3]];
                for (factor, lost) in factors.iter().zip(&lost[j]) {
                    sums[0] += factor[0] * lost;
                    sums[1] += factor[1] * lost;
                    sums[2] += factor[2] * lost;
                    sums[3] += factor[3] * lost;
                }
                let [foreign, first, second, siblings] = sums;
                total += self.marks.ordered_weight(i, j)
                    * (-self.kappa * foreign).exp()
                    * (siblings / self.kappa + first * second);
            }
        }
        Ok((2.0 * total / self.retention().powi(2)).max(0.0))
    }
}
