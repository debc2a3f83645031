//! Matérn-thinned Cox processes (Andersen 2016, Paper D): clustered cells that cannot overlap.
//!
//! Poisson parents have Poisson numbers of offspring. Each offspring gets a uniform mark, and is
//! removed if another with a smaller mark, removed or not, lies within the hard core.

mod approximate;
mod cautions;
mod contrast;
mod driven;
mod exact;
mod fit;
mod kernel;
mod parents;
mod quadrature;
mod search;
mod simulate;
mod table;
#[cfg(test)]
mod tests;
mod theory;
mod trend;

pub use contrast::Method;
pub use driven::ThinnedPoisson;
pub use fit::ThinnedCoxFitter;
pub use kernel::Kernel;
pub use simulate::survivors;
pub use theory::{Moments, Theory};

use rand::Rng;

use self::kernel::Cluster;
use self::quadrature::Accuracy;
use self::simulate::{check_work, offspring, thinned, with_count};
use self::theory::{crowding, Level};
use self::trend::Retention;
use crate::geometry::{ball_volume, Window};
use crate::model::fitting::check_parameter;
use crate::model::interface::{check_points, no_single_intensity, Model, Sampler, Scene};
use crate::runtime::{Control, Record};
use crate::{Error, Result};

/// The share of its upper limit, one point for each hard core, that an intensity may be set to.
const FULLEST: f64 = 0.99;

#[derive(Debug, Clone)]
pub struct ThinnedCox<const D: usize> {
    cluster: Cluster<D>,
    /// The intensity of the parents.
    kappa: f64,
    /// The mean number of a parent's offspring, before thinning.
    mu: f64,
    hardcore: f64,
    retention: Retention,
}

impl<const D: usize> ThinnedCox<D> {
    pub fn new(kernel: Kernel, kappa: f64, scale: f64, mu: f64, hardcore: f64) -> Result<Self> {
        // The bounds keep products of volumes and densities within double precision.
        let limits = [("kappa", kappa, 1e90), ("scale", scale, 1e30), ("mu", mu, 1e12)];
        for (name, value, limit) in limits {
            if !(1.0 / limit..=limit).contains(&value) {
                return Err(Error::invalid(format!(
                    "`{name}` must be between {:.0e} and {limit:.0e}, but is {value:e}.",
                    1.0 / limit
                )));
            }
        }
        if check_parameter("hardcore", hardcore)? > 1e30 {
            return Err(Error::invalid("`hardcore` must be below 1e30."));
        }
        Ok(Self {
            cluster: Cluster { kernel, scale },
            kappa,
            mu,
            hardcore,
            retention: Retention::default(),
        })
    }

    pub fn read(record: &impl Record) -> Result<Self> {
        let stationary = Self::by_name(Kernel::read(record)?, |name| record.number(name))?;
        Ok(Self { retention: Retention::read(record)?, ..stationary })
    }

    fn by_name(kernel: Kernel, value: impl Fn(&str) -> Result<f64>) -> Result<Self> {
        Self::new(kernel, value("kappa")?, value("scale")?, value("mu")?, value("hardcore")?)
    }

    pub fn moments(&self, theory: Theory) -> Result<Moments<D>> {
        let level = Level::Kappa(self.kappa);
        Moments::new(self.cluster, self.mu, self.hardcore, level, theory, Accuracy::Full)
    }

    /// The intensity of parents that gives `count` points in `window` on average.
    fn kappa_for_count(&self, count: usize, window: &Window<D>) -> Result<f64> {
        let most = window.volume() / ball_volume::<D>(self.hardcore);
        if count as f64 > most + 3.0 * most.sqrt() + 1.0 {
            return Err(Error::TooDense(format!(
                "This hard core leaves about {most:.0} points in the window at most, not \
                 {count}.\nLower `n` or `hardcore`."
            )));
        }
        let level = Level::Intensity((count.max(1) as f64).min(FULLEST * most) / window.volume());
        Moments::new(self.cluster, self.mu, self.hardcore, level, Theory::Exact, Accuracy::Search)
            .map(|moments| moments.kappa())
    }
}

impl<const D: usize> Model<D> for ThinnedCox<D> {
    fn prepare<'a>(&'a self, scene: Scene<'a, D>) -> Result<Sampler<'a, D>> {
        let (&Self { cluster, mu, hardcore, .. }, Scene { window, settings, control, .. }) =
            (self, scene);
        let (chance, share) = self.retention.chances(scene)?.unzip();
        let before = |count: usize| (count as f64 / share.unwrap_or(1.0)).round() as usize;
        let moments = self.moments(Theory::Approximate);
        let typical = moments.map_or(self.kappa * mu, |own| own.intensity()) * window.volume();
        check_points(scene.count_or(typical))?;
        let kappa =
            settings.count.map_or(Ok(self.kappa), |n| self.kappa_for_count(before(n), window))?;
        // Offspring outside the window thin those inside.
        let region = window.bounds().dilated(hardcore);
        let proposals = kappa * mu * region.volume();
        check_points(proposals)?;
        let rivals = kappa * mu * ball_volume::<D>(hardcore) + crowding(cluster, mu, hardcore);
        check_work(proposals * rivals)?;
        scene.sampler(typical, move |stream| {
            with_count(settings.count, proposals, stream, |stream| {
                control.check()?;
                let points = offspring(cluster, kappa, mu, &region, stream, control)?;
                let mut points = thinned(points, hardcore, window, stream, control)?;
                if let Some(chance) = &chance {
                    points.retain(|point| stream.random::<f64>() < chance(point));
                }
                Ok(points)
            })
        })
    }

    fn intensity(&self, _control: &Control) -> Result<f64> {
        if !self.retention.slopes.is_empty() {
            return Err(no_single_intensity());
        }
        Ok(self.moments(Theory::Exact)?.intensity())
    }

    fn pair_correlation(&self, r: f64) -> Result<f64> {
        self.moments(Theory::Exact)?.pair_correlation(r)
    }
}
