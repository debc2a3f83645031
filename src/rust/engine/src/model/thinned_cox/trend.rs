//! A trend, as a last and independent thinning.
//!
//! If a point at u stays with the chance p(u), the intensity is p(u) times that of the stationary
//! process, and two points stay with the chance p(u) p(v). So the pair correlation, weighted by the
//! intensity, is that of the stationary process (Baddeley, Møller and Waagepetersen 2000), and the
//! hard core holds. With ln p linear in the covariates, the slopes are those of the log intensity,
//! and are fitted first (Waagepetersen 2007). Only p times the intensity can be told, so p is 1 at
//! the peak of the trend.

use crate::geometry::{lattice, Pattern, Point, Raster, Window};
use crate::model::interface::Scene;
use crate::model::poisson::fit_trend;
use crate::runtime::{Control, Record};
use crate::{Error, Result};

/// The peak is sought among so many places, which may miss it by about this, on the log scale.
const PLACES: usize = 1 << 16;
const SLACK: f64 = 0.05;

#[derive(Debug, Clone, Default)]
pub struct Retention {
    /// Of ln p along each covariate. Without any, all points stay.
    pub slopes: Vec<f64>,
    pub offset: f64,
}

fn logs<const D: usize>(map: &Raster<D>, window: &Window<D>) -> Vec<f64> {
    lattice(window, PLACES).iter().map(|place| map.at(place)).collect()
}

fn highest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::NEG_INFINITY, f64::max)
}

impl Retention {
    pub fn read(record: &impl Record) -> Result<Self> {
        let slopes = record.optional("slopes", Record::numbers)?.unwrap_or_default().to_vec();
        Ok(Self { slopes, offset: -record.optional("peak", Record::number)?.unwrap_or(0.0) })
    }

    /// The chance to stay at a place, and its mean over the window. `None` without a trend.
    pub fn chances<const D: usize>(
        &self,
        scene: Scene<D>,
    ) -> Result<Option<(impl Fn(&Point<D>) -> f64, f64)>> {
        let Some(map) = Raster::combine(scene.covariates, &self.slopes) else { return Ok(None) };
        let (logs, offset) = (logs(&map, scene.window), self.offset);
        if highest(logs.iter().copied()) + offset > SLACK {
            return Err(Error::invalid(
                "In this window the trend rises above its peak in the data, beyond which the model \
                 says nothing.\nSimulate within the windows of the data.",
            ));
        }
        let mean = logs.iter().map(|log| (log + offset).exp()).sum::<f64>() / logs.len() as f64;
        Ok(Some((move |place: &Point<D>| (map.at(place) + offset).exp(), mean)))
    }
}

pub struct FittedTrend {
    /// Of the log intensity, from its intercept on.
    pub coefficients: Vec<f64>,
    /// The highest log intensity.
    pub peak: f64,
}

impl FittedTrend {
    /// `None` if the patterns have no covariates.
    pub fn new<const D: usize>(patterns: &[Pattern<D>], control: &Control) -> Result<Option<Self>> {
        if patterns.iter().all(|pattern| pattern.covariates.is_empty()) {
            return Ok(None);
        }
        let coefficients = fit_trend(patterns, control)?.parameters;
        let peaks = patterns.iter().filter_map(|pattern| {
            let map = Raster::combine(&pattern.covariates, &coefficients[1..])?;
            Some(highest(logs(&map, &pattern.window)))
        });
        Ok(Some(Self { peak: coefficients[0] + highest(peaks), coefficients }))
    }

    /// The intensity at each point.
    pub fn at_points<const D: usize>(&self, pattern: &Pattern<D>) -> Vec<f64> {
        let log = |point: &Point<D>| {
            let terms = pattern.covariates.iter().zip(&self.coefficients[1..]);
            self.coefficients[0] + terms.map(|(own, slope)| slope * own.at(point)).sum::<f64>()
        };
        pattern.points().iter().map(|point| log(point).exp()).collect()
    }
}
