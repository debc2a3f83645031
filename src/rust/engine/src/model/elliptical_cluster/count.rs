//! Simulation with a given number of points.

use rand::seq::SliceRandom;

use super::{exclusions, Clustering, EllipticalCluster, Parameters, FULLEST, SATURATED};
use crate::geometry::{Point, Window};
use crate::runtime::{Control, Stream};
use crate::{Error, Result};

const ATTEMPTS: usize = 2000;
/// The search ends after this many patterns that fall short at the highest intensities.
const HOPELESS: usize = 10;
/// Roughly the inverse of the count's elasticity. It sets the pace of the search.
const GAIN: f64 = 1.6;

impl EllipticalCluster {
    /// The model with more or fewer proposals and background, as far as there is room for them.
    fn scaled(&self, factor: f64) -> Result<Self> {
        let own = self.parameters;
        let scale = |value: f64, limit: f64| (factor * value).min(limit.max(value));
        let (crowded, full) =
            (SATURATED / self.sizes.excluded_area(), FULLEST / exclusions(own.hardcore)[2]);
        Self::new(Parameters {
            proposal_intensity: scale(own.proposal_intensity, crowded),
            background_intensity: scale(own.background_intensity, full),
            ..own
        })
    }

    /// Scales proposals and background together, in steps that shorten whenever they turn
    /// (Kesten's rule), until a pattern has `count` points or slightly more.
    pub(super) fn realise_count(
        &self,
        window: &Window<2>,
        count: usize,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<(Vec<Point<2>>, Clustering)> {
        let wanted = count as f64;
        let (mut factor, mut turns, mut last_miss, mut short, mut most) = (1.0, 1.0, 0.0, 0, 0);
        for attempt in 0..ATTEMPTS {
            control.check()?;
            let model = self.scaled(factor)?;
            let (points, clustering) = model.realise_freely(window, stream, control)?;
            // Counts of large clusters come in lumps, so the allowance grows with the wait.
            let allowance = (0.03 * wanted).min(0.5 * wanted.sqrt()) * (1 + attempt / 50) as f64;
            if (0.0..=allowance).contains(&(points.len() as f64 - wanted)) {
                return Ok(drop_surplus(points, clustering, count, stream));
            }
            let miss = ((wanted + 0.5 * allowance + 1.0) / (points.len() as f64 + 1.0)).ln();
            turns += f64::from(miss * last_miss <= 0.0);
            (last_miss, most) = (miss, most.max(points.len()));
            let saturated = self.scaled(2.0 * factor)?.parameters == model.parameters;
            if saturated && miss > 0.0 {
                short += 1;
                if short >= HOPELESS && most < count {
                    break;
                }
            } else {
                factor *= (GAIN * miss / turns).clamp(-1.0, 1.0).exp();
            }
        }
        Err(Error::TooDense(format!(
            "No simulation of this model had {count} points in the window; the fullest had {most}.\n\
             Change `n`, or leave the number of points free."
        )))
    }
}

/// Drops random points, from the background as long as it has any.
fn drop_surplus(
    points: Vec<Point<2>>,
    mut clustering: Clustering,
    count: usize,
    stream: &mut Stream,
) -> (Vec<Point<2>>, Clustering) {
    let mut kept: Vec<usize> = (0..points.len()).collect();
    kept.shuffle(stream);
    kept.sort_by_key(|&index| clustering.labels[index].is_none());
    kept.truncate(count);
    kept.sort_unstable();
    clustering.labels = kept.iter().map(|&index| clustering.labels[index]).collect();
    (kept.iter().map(|&index| points[index]).collect(), clustering)
}
