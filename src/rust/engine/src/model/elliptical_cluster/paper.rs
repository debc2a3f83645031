//! The paper's estimator (its Section 3.4).

use super::hardcore::STRAYS;
use super::intensity::STEPS;
use super::measure::{Survey, Totals};
use super::sizes::{SizeLaw, ROUNDNESS};
use super::{exclusions, EllipticalCluster, Parameters, FULLEST, MIN_CLUSTER, SATURATED};
use crate::geometry::{Pattern, Window};
use crate::model::fitting::{pooled_intensity, significant};
use crate::runtime::{Control, Record, Seed};
use crate::{Error, Result};

const FEWEST_CLUSTERS: f64 = 3.0;
const FEW_CLUSTERS: f64 = 10.0;
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Estimator {
    Paper,
    /// The parameters whose simulations measure like the data.
    Corrected,
}

#[derive(Debug, Clone, Copy)]
pub struct EllipticalFitter {
    pub hardcore: f64,
    pub link: f64,
    pub estimator: Estimator,
    pub seed: Seed,
}

/// The free parameters as they are measured: the mean major and minor half-axes, the intensities
/// of thick, thin and background points, and that of the proposals.
pub(super) type Guess = [f64; 6];

/// The parameter that each entry of a `Guess` stands for.
const NAMES: [&str; 6] = [
    "major_rate",
    "minor_rate",
    "thick_intensity",
    "thin_intensity",
    "background_intensity",
    "proposal_intensity",
];

impl EllipticalFitter {
    pub fn read(record: &impl Record) -> Result<Self> {
        let estimators = [("corrected", Estimator::Corrected), ("paper", Estimator::Paper)];
        Ok(Self {
            hardcore: record.number("hardcore")?,
            link: record.number("link")?,
            estimator: record.choice("estimator", &estimators)?,
            seed: record.seed()?,
        })
    }

    /// The nearest guess that the model allows.
    pub(super) fn confine(&self, mut guess: Guess) -> Result<Guess> {
        guess[1] = guess[1].clamp(ROUNDNESS[0] * guess[0], ROUNDNESS[1] * guess[0]);
        for (intensity, exclusion) in guess[2..].iter_mut().zip(exclusions(self.hardcore)) {
            *intensity = intensity.min(FULLEST / exclusion);
        }
        let sizes = SizeLaw::with_means([guess[0], guess[1]])?;
        guess[5] = guess[5].min(SATURATED / sizes.excluded_area());
        Ok(guess)
    }

    pub(super) fn model_of(&self, guess: Guess) -> Result<EllipticalCluster> {
        let [major_rate, minor_rate] = SizeLaw::with_means([guess[0], guess[1]])?.rates();
        EllipticalCluster::new(Parameters {
            proposal_intensity: guess[5],
            major_rate,
            minor_rate,
            thick_intensity: guess[2],
            thin_intensity: guess[3],
            background_intensity: guess[4],
            hardcore: self.hardcore,
            link: self.link,
        })
    }

    pub(super) fn survey<'a>(
        &self,
        window: &'a Window<2>,
        intensity: f64,
        fineness: usize,
    ) -> Survey<'a> {
        Survey::new(window, [self.hardcore, self.link], intensity, fineness)
    }

    pub(super) fn surveys<'a>(
        &self,
        patterns: &'a [Pattern<2>],
        fineness: usize,
    ) -> Vec<Survey<'a>> {
        let intensity = pooled_intensity(patterns);
        patterns.iter().map(|pattern| self.survey(&pattern.window, intensity, fineness)).collect()
    }

    /// Linkage finds clusters in any pattern. Whether the data have clearly fewer single points
    /// and pairs than a simulation of background alone.
    pub(super) fn is_clustered(
        &self,
        guess: Guess,
        data: &Totals,
        surveys: &[Survey],
        seed: Seed,
        control: &Control,
    ) -> Result<bool> {
        let plain = self.confine([guess[0], guess[1], 0.0, 0.0, data.count() / data.area, 0.0])?;
        let chance = self.model_of(plain)?.measure_simulation(surveys, seed, control)?;
        let [found, expected] =
            [data, &chance].map(|totals| totals.points[2] / totals.count().max(1.0));
        // Points join and leave clusters about three at a time, in both patterns.
        let share = 0.5 * (found + expected);
        Ok(expected - found > 2.0 * (6.0 * share * (1.0 - share) / data.count()).sqrt())
    }

    /// The proposal intensity whose simulated intensity is nearest to that of the data, and
    /// whether it is the same.
    pub(super) fn match_intensity(
        &self,
        mut guess: Guess,
        data: &Totals,
        seed: Seed,
        control: &Control,
    ) -> Result<(f64, bool)> {
        let target = data.count() / data.area;
        // This keeps the simulation's error to about a quarter of the standard error.
        let proposals = (50.0 * data.clusters).clamp(4e3, 3e5) as usize;
        let mut best = (f64::INFINITY, guess[5]);
        guess[5] *= 1.5;
        for attempt in 0..5 {
            let tried = self.confine(guess)?;
            let stream = &mut seed.child(attempt).stream();
            let curve = self.model_of(tried)?.intensity_curve(proposals, stream, control)?;
            let (misses, step) = (curve.map(|value| value - target), tried[5] / STEPS as f64);
            for (index, pair) in misses.windows(2).enumerate() {
                if (pair[0] < 0.0) != (pair[1] < 0.0) {
                    return Ok((step * (index as f64 + pair[0] / (pair[0] - pair[1])), true));
                }
                if pair[1].abs() < best.0 {
                    best = (pair[1].abs(), step * (index + 1) as f64);
                }
            }
            if tried[5] < guess[5] {
                break;
            }
            guess[5] *= 3.0;
        }
        Ok((best.1, false))
    }

    pub(super) fn check_clusters(&self, data: &Totals) -> Result<Vec<String>> {
        let (clusters, link) = (data.clusters, significant(self.link));
        if clusters < FEWEST_CLUSTERS {
            let merged =
                data.points[2] < 0.5 * data.count() && data.count() > 20.0 * clusters.max(1.0);
            return Err(Error::Unidentifiable(format!(
                "Too few clusters: a fit needs {FEWEST_CLUSTERS} with at least {MIN_CLUSTER} \
                 points each, but a `link` of {link} gives {clusters}.\n{}",
                match merged {
                    true => "Most points are joined together, so give a shorter `link`.",
                    false => "Fit more images together, or give a longer `link`.",
                }
            )));
        }
        if data.half_axes[0] == 0.0 {
            return Err(Error::Unidentifiable(
                "The points of every cluster coincide.\n\
                 Remove the duplicates with `drop_close = TRUE`."
                    .into(),
            ));
        }
        let few = (clusters < FEW_CLUSTERS)
            .then(|| format!("There are only {clusters} clusters, so the estimates are rough."));
        let absent = ["thick", "thin"].into_iter().zip(data.points).filter(|kind| kind.1 == 0.0);
        let absent = absent.map(|(kind, _)| {
            format!(
                "No cluster is {kind}, so `{kind}_intensity` cannot be estimated and is set to \
                 zero. A cluster is thick if its minor half-axis exceeds the hard core of {}.",
                significant(self.hardcore)
            )
        });
        let close = (data.crowded > 2.0 * STRAYS * data.count()).then(|| {
            format!(
                "{} points have a neighbour within the hard core of {}. Give a smaller \
                 `hardcore`, or `drop_close = TRUE` if they are double detections.",
                data.crowded,
                significant(self.hardcore)
            )
        });
        Ok(few.into_iter().chain(absent).chain(close).collect())
    }
}

pub(super) fn on_bound(entry: usize) -> String {
    let reason = match entry {
        0 | 1 => "the model has no ellipses that measure like these clusters",
        5 => "the model cannot put as many or as few points into clusters as the data have",
        _ => "the model cannot space these points as the data do",
    };
    format!("`{}` is at a bound: {reason}.", NAMES[entry])
}
