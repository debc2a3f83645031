//! The search for the scale and the cluster size of least contrast. For each pair of them, the
//! intensity of the parents follows from the observed intensity.

use nalgebra::{Matrix2, Vector2};

use super::contrast::{raised, Comparison};
use super::kernel::{Cluster, Kernel};
use super::quadrature::Accuracy;
use super::theory::{crowding, Level, Moments, Theory};
use crate::runtime::Control;
use crate::Result;

const SMALLEST_MU: f64 = 0.01;
/// The most offspring that a cluster may put into one hard core. Far fewer already fill it, and
/// the bound keeps every fit cheap to simulate.
const MOST_CROWDED: f64 = 30.0;
/// With this many offspring in one hard core, a cluster is close to full.
const OVERFULL: f64 = 4.0;
/// The length of the side of the search box along `mu`, which makes it about logarithmic.
const MU_SIDE: f64 = 10.0;
/// The radius of a cluster, in hard cores, from which the approximation is a fair guide.
const TRUSTED: f64 = 1.5;
const START_SCALES: usize = 8;
const MAX_RETRIES: usize = 20;
const MAX_ITERATIONS: usize = 80;

pub struct Problem<'a, const D: usize> {
    pub kernel: Kernel,
    pub hardcore: f64,
    pub intensity: f64,
    /// The number of points in all.
    pub count: f64,
    pub comparison: &'a Comparison,
    pub observed: &'a [f64],
    pub power: f64,
    /// Whether the data show clusters. If not, the contrast has no valley worth a long search.
    pub clustered: bool,
}

/// A place in the search box: the logarithm of the scale, and the position of that of `mu`
/// between its bounds, which depend on the scale.
type Place = Vector2<f64>;

struct Trial {
    place: Place,
    /// The model's curve, raised to the power.
    curve: Vec<f64>,
    contrast: f64,
}

pub struct Solution<const D: usize> {
    pub cluster: Cluster<D>,
    pub mu: f64,
    pub contrast: f64,
    pub converged: bool,
    /// Whether the scale, and `mu`, is at its lower and at its upper bound.
    pub bounded: [[bool; 2]; 2],
    place: Place,
}

impl<const D: usize> Solution<D> {
    fn or_better(self, other: Self) -> Self {
        if other.contrast < self.contrast {
            other
        } else {
            self
        }
    }
}

struct Search<'a, const D: usize> {
    problem: &'a Problem<'a, D>,
    theory: Theory,
    target: Vec<f64>,
    low: Place,
    high: Place,
    control: &'a Control,
}

impl<const D: usize> Problem<'_, D> {
    pub fn moments(
        &self,
        cluster: Cluster<D>,
        mu: f64,
        theory: Theory,
        accuracy: Accuracy,
    ) -> Result<Moments<D>> {
        Moments::new(cluster, mu, self.hardcore, Level::Intensity(self.intensity), theory, accuracy)
    }

    /// The model's curve on the scale of the contrast.
    pub fn curve(
        &self,
        cluster: Cluster<D>,
        mu: f64,
        theory: Theory,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let moments = self.moments(cluster, mu, theory, Accuracy::Search)?;
        let mut curve = self.comparison.expected(&moments, control)?;
        curve.iter_mut().for_each(|value| *value = raised(*value, self.power));
        Ok(curve)
    }

    /// The scale of a cluster whose radius is about 1.
    fn scale_per_radius(&self) -> f64 {
        match self.kernel {
            Kernel::Matern => 1.0,
            Kernel::Thomas => 0.5,
        }
    }

    pub fn solve(&self, theory: Theory, control: &Control) -> Result<Solution<D>> {
        let reach = self.comparison.r.last().unwrap_or(&0.0) + 0.5 * self.comparison.step;
        // Clusters within one hard core leave one point each, and so mimic no clusters at all.
        let narrowest = if self.clustered { 0.5 } else { TRUSTED } * self.hardcore;
        let radii = [narrowest.clamp(reach / 100.0, 0.9 * reach), reach];
        let [low, high] = radii.map(|radius| (radius * self.scale_per_radius()).ln());
        let mut search = Search {
            problem: self,
            theory: Theory::Approximate,
            target: self.observed.iter().map(|&value| raised(value, self.power)).collect(),
            low: Place::new(low, 0.0),
            high: Place::new(high, MU_SIDE),
            control,
        };
        let rough = search.survey()?;
        if theory == Theory::Approximate || self.hardcore == 0.0 {
            return search.with_lighter(rough);
        }
        search.theory = Theory::Exact;
        let near = search.with_lighter(search.descend(search.trial(rough.place)?)?)?;
        // The approximation is no guide to clusters that are hardly wider than the hard core.
        let narrowest = rough.cluster.scale.min(near.cluster.scale) / self.scale_per_radius();
        if !self.clustered || narrowest > TRUSTED * self.hardcore && near.converged {
            return Ok(near);
        }
        Ok(near.or_better(search.with_lighter(search.survey()?)?))
    }
}

impl<const D: usize> Search<'_, D> {
    fn cluster(&self, log_scale: f64) -> Cluster<D> {
        Cluster { kernel: self.problem.kernel, scale: log_scale.exp() }
    }

    /// The logarithm of the ratio of the bounds of `mu`.
    fn mu_span(&self, cluster: Cluster<D>) -> f64 {
        let crowded = crowding(cluster, 1.0, self.problem.hardcore) / MOST_CROWDED;
        -((crowded + 0.1 / self.problem.count) * SMALLEST_MU).ln()
    }

    fn parameters(&self, place: Place) -> (Cluster<D>, f64) {
        let cluster = self.cluster(place[0]);
        (cluster, SMALLEST_MU * (place[1] / MU_SIDE * self.mu_span(cluster)).exp())
    }

    fn trial(&self, place: Place) -> Result<Trial> {
        self.control.check()?;
        let (cluster, mu) = self.parameters(place);
        let curve = self.problem.curve(cluster, mu, self.theory, self.control)?;
        let squares: f64 = curve.iter().zip(&self.target).map(|(a, b)| (a - b).powi(2)).sum();
        Ok(Trial { place, curve, contrast: squares * self.problem.comparison.step })
    }

    /// For a start, which keeps clear of the upper bound of `mu`, where the contrast is flat.
    fn trial_at(&self, log_scale: f64, mu: f64) -> Result<Trial> {
        let share = (mu / SMALLEST_MU).ln() / self.mu_span(self.cluster(log_scale));
        self.trial(Place::new(log_scale, MU_SIDE * share.clamp(0.0, 0.9)))
    }

    /// Overfull clusters look like wider ones with fewer offspring, so the contrast can have a
    /// second valley among them. A descent that ends there is tried again from the other side.
    fn with_lighter(&self, found: Solution<D>) -> Result<Solution<D>> {
        let crowded = crowding(found.cluster, found.mu, self.problem.hardcore);
        if crowded < OVERFULL || !self.problem.clustered {
            return Ok(found);
        }
        let start = self.trial_at(found.place[0], found.mu * 0.5 * OVERFULL / crowded)?;
        Ok(found.or_better(self.descend(start)?))
    }

    /// A start at this scale. Without thinning the curve is linear in `1 / kappa`, which gives the
    /// size of a cluster after thinning; the size before is that or a few times more.
    fn start(&self, log_scale: f64) -> Result<Trial> {
        let Problem { comparison, observed, hardcore, intensity, .. } = *self.problem;
        let cluster = self.cluster(log_scale);
        let flat = comparison.apply(|r| f64::from(r > hardcore));
        let bump = comparison.apply(|r| f64::from(r > hardcore) * cluster.sibling_density(r));
        let (mut product, mut square) = (0.0, f64::MIN_POSITIVE);
        for (index, r) in comparison.r.iter().enumerate() {
            product += r * bump[index] * (observed[index] - flat[index]);
            square += r * bump[index] * bump[index];
        }
        let size = (intensity * product / square).max(0.1);
        let trial = |mu: f64| self.trial_at(log_scale, mu);
        let (light, heavy) = (trial(size)?, trial(2.5 * size)?);
        Ok(if heavy.contrast < light.contrast { heavy } else { light })
    }

    /// Descends from the two best valleys along a row of scales.
    fn survey(&self) -> Result<Solution<D>> {
        let step = (self.high[0] - self.low[0]) / START_SCALES as f64;
        let starts = (0..START_SCALES).map(|k| self.start(self.low[0] + (k as f64 + 0.5) * step));
        let starts: Vec<Trial> = starts.collect::<Result<_>>()?;
        let contrasts: Vec<f64> = starts.iter().map(|start| start.contrast).collect();
        let mut starts: Vec<(usize, Trial)> = starts.into_iter().enumerate().collect();
        starts.sort_by(|a, b| a.1.contrast.total_cmp(&b.1.contrast));
        let mut best = self.descend(starts.remove(0).1)?;
        let is_valley = |(index, start): &(usize, Trial)| {
            let around = &contrasts[index.saturating_sub(1)..START_SCALES.min(index + 2)];
            around.iter().all(|&contrast| contrast >= start.contrast)
        };
        if let Some((_, start)) = starts.into_iter().find(is_valley) {
            best = best.or_better(self.descend(start)?);
        }
        Ok(best)
    }

    /// The Gauss-Newton equations at `at`, with a coordinate held where it presses on a bound.
    fn normal_equations(&self, at: &Trial) -> Result<(Matrix2<f64>, Vector2<f64>)> {
        const NUDGE: f64 = 5e-4;
        let first = self.trial(at.place + Place::x() * NUDGE)?.curve;
        let second = self.trial(at.place + Place::y() * NUDGE)?.curve;
        let (mut curvature, mut descent) = (Matrix2::zeros(), Vector2::zeros());
        for (index, value) in at.curve.iter().enumerate() {
            let slope = Vector2::new(first[index] - value, second[index] - value) / NUDGE;
            curvature += slope * slope.transpose();
            descent += slope * (self.target[index] - value);
        }
        for axis in 0..2 {
            let bound = if descent[axis] < 0.0 { self.low[axis] } else { self.high[axis] };
            if at.place[axis] == bound {
                (descent[axis], curvature[(0, 1)], curvature[(1, 0)]) = (0.0, 0.0, 0.0);
            }
        }
        Ok((curvature, descent))
    }

    /// Levenberg and Marquardt's method, kept within the box.
    fn descend(&self, mut at: Trial) -> Result<Solution<D>> {
        const SETTLED: f64 = 2e-3;
        let (mut damping, mut converged) = (2e-5, false);
        'search: for _ in
            0..if self.problem.clustered { MAX_ITERATIONS } else { MAX_ITERATIONS / 10 }
        {
            let (curvature, descent) = self.normal_equations(&at)?;
            for _ in 0..MAX_RETRIES {
                let damped = curvature + Matrix2::identity() * damping * curvature.trace();
                let step = damped.try_inverse().map_or(Place::zeros(), |inverse| inverse * descent);
                let place = (at.place + step / step.amax().max(1.0)).sup(&self.low).inf(&self.high);
                let (moved, next) = ((place - at.place).amax(), self.trial(place)?);
                let gain = at.contrast - next.contrast;
                let promised = (place - at.place).dot(&descent) * self.problem.comparison.step;
                // Damping shortens the steps, so that a short one says less.
                let settled = if damping < 1e-4 { SETTLED } else { 0.1 * SETTLED };
                converged = moved < settled || moved.is_nan() || gain.abs() < 1e-8 * at.contrast;
                // A step that gains far less than promised has overshot the valley. One that a
                // bound has turned uphill promises a loss, and must be damped too.
                damping *= if gain > 0.3 * promised.max(0.0) { 0.2 } else { 6.0 };
                if gain > 0.0 {
                    at = next;
                }
                if converged {
                    break 'search;
                }
                if gain > 0.0 {
                    break;
                }
            }
        }
        let (place, (cluster, mu)) = (at.place, self.parameters(at.place));
        let bounded = [0, 1].map(|axis| {
            [self.low, self.high].map(|bound| (place[axis] - bound[axis]).abs() < 0.01)
        });
        Ok(Solution { cluster, mu, contrast: at.contrast, converged, bounded, place })
    }
}
