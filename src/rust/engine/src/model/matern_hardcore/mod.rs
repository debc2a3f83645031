//! Matérn's second hard-core process: Poisson proposals arrive one by one, and each is kept
//! unless an earlier one, kept or not, lies within the hard core.

mod fit;

pub use fit::MaternFitter;

use super::poisson::{poisson_count, uniform_points};
use crate::geometry::{ball_overlap, ball_volume, difference, norm_squared, Point, Window};
use crate::model::fitting::{check_parameter, significant};
use crate::model::interface::{check_points, Model, Sampler, Scene};
use crate::neighbours::Grid;
use crate::runtime::{Control, Record, Stream};
use crate::{Error, Result};

/// With this many proposals for each hard-core disc, no place is left uncovered.
const SATURATED: f64 = 20.0;
const ATTEMPTS: usize = 100;
/// Up to this many proposals, trying all pairs is quicker than building a grid.
const FEW: usize = 100;

#[derive(Debug, Clone, Copy)]
pub struct MaternHardcore {
    /// After thinning.
    intensity: f64,
    hardcore: f64,
}

/// Intensity of the Poisson proposals that leaves `target` after thinning.
///
/// `exclusion` is the volume within the hard core of one point.
pub fn proposal_intensity(target: f64, exclusion: f64) -> Result<f64> {
    let filled = target * exclusion;
    if filled >= 1.0 {
        return Err(Error::TooDense(format!(
            "With this hard core the intensity must be below {}, but it is {}.\n\
             Lower `intensity` or `hardcore`.",
            significant(1.0 / exclusion),
            significant(target)
        )));
    }
    // ln_1p keeps its precision for sparse patterns.
    Ok(if filled > 0.0 { -(-filled).ln_1p() / exclusion } else { target })
}

/// The proposals with no earlier one within `hardcore`, in their order of arrival.
pub fn thin<const D: usize>(
    proposals: &[Point<D>],
    hardcore: f64,
    control: &Control,
) -> Result<Vec<Point<D>>> {
    if proposals.len() <= FEW {
        let near = |a, b| norm_squared(&difference(a, b)) <= hardcore * hardcore;
        let first = |(index, point): &(usize, _)| {
            !proposals[..*index].iter().fold(false, |any, other| any | near(other, *point))
        };
        let mut kept = Vec::with_capacity(proposals.len());
        kept.extend(proposals.iter().enumerate().filter(first).map(|(_, point)| *point));
        return Ok(kept);
    }
    let grid = Grid::new(proposals, hardcore);
    let mut kept = Vec::new();
    for (index, point) in proposals.iter().enumerate() {
        control.check()?;
        let mut first = true;
        grid.for_each_near(point, |other, _, _| first &= other >= index);
        kept.extend(first.then_some(*point));
    }
    Ok(kept)
}

impl MaternHardcore {
    pub fn new<const D: usize>(intensity: f64, hardcore: f64) -> Result<Self> {
        let intensity = check_parameter("intensity", intensity)?;
        let hardcore = check_parameter("hardcore", hardcore)?;
        proposal_intensity(intensity, ball_volume::<D>(hardcore))?;
        Ok(Self { intensity, hardcore })
    }

    pub fn read<const D: usize>(record: &impl Record) -> Result<Self> {
        Self::new::<D>(record.number("intensity")?, record.number("hardcore")?)
    }

    pub fn simulate<const D: usize>(
        &self,
        window: &Window<D>,
        count: Option<usize>,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Vec<Point<D>>> {
        // Proposals outside the window thin those inside.
        let surroundings = Window::cuboid(window.bounds().dilated(self.hardcore));
        if let Some(count) = count {
            return self.simulate_count(window, &surroundings, count, stream, control);
        }
        let rate = proposal_intensity(self.intensity, ball_volume::<D>(self.hardcore))?;
        let count = poisson_count(rate * surroundings.volume(), stream)?;
        self.survivors(&uniform_points(&surroundings, count, stream, control)?, window, control)
    }

    fn survivors<const D: usize>(
        &self,
        proposals: &[Point<D>],
        window: &Window<D>,
        control: &Control,
    ) -> Result<Vec<Point<D>>> {
        let mut points = thin(proposals, self.hardcore, control)?;
        points.retain(|point| window.contains(point));
        Ok(points)
    }

    /// A proposal's fate is settled on arrival, so the process can stop at exactly `count`.
    fn simulate_count<const D: usize>(
        &self,
        window: &Window<D>,
        surroundings: &Window<D>,
        count: usize,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Vec<Point<D>>> {
        let exclusion = ball_volume::<D>(self.hardcore);
        // Beyond the mean at saturation, only a lucky pattern has room for `count` points.
        let most = window.volume() / exclusion;
        let attempts = if count as f64 > most + 3.0 * most.sqrt() + 1.0 { 0 } else { ATTEMPTS };
        for _ in 0..attempts {
            let mut proposals = Vec::new();
            let mut more = 1.5 * (count + 1) as f64 * surroundings.volume() / window.volume();
            while proposals.len() as f64 * exclusion < SATURATED * surroundings.volume() {
                check_points(proposals.len() as f64 + more)?;
                proposals.extend(uniform_points(surroundings, more as usize, stream, control)?);
                let mut points = self.survivors(&proposals, window, control)?;
                if points.len() >= count {
                    points.truncate(count);
                    return Ok(points);
                }
                more = proposals.len() as f64;
            }
        }
        Err(Error::TooDense(format!(
            "This hard core leaves about {most:.0} points in the window at most, not {count}.\n\
             Lower `n` or `hardcore`."
        )))
    }
}

impl<const D: usize> Model<D> for MaternHardcore {
    fn prepare<'a>(&'a self, scene: Scene<'a, D>) -> Result<Sampler<'a, D>> {
        let Scene { window, settings, control, .. } = scene;
        scene.sampler(self.intensity * window.volume(), move |stream| {
            self.simulate(window, settings.count, stream, control)
        })
    }

    fn intensity(&self, _control: &Control) -> Result<f64> {
        Ok(self.intensity)
    }

    /// Two proposals both survive if the later is first in the union of their balls, and the
    /// earlier first in its own.
    fn pair_correlation(&self, r: f64) -> Result<f64> {
        let ball = ball_volume::<D>(self.hardcore);
        if r <= self.hardcore || r >= 2.0 * self.hardcore || self.intensity == 0.0 {
            return Ok(f64::from(r > self.hardcore));
        }
        let union = 2.0 * ball - ball_overlap::<D>(self.hardcore, r);
        let rate = proposal_intensity(self.intensity, ball)?;
        let first_in = |volume: f64| -(-rate * volume).exp_m1() / volume;
        Ok(2.0 * (first_in(ball) - first_in(union)) / (union - ball) / self.intensity.powi(2))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::neighbours::smallest_distance;
    use crate::testing::{assert_mean, cuboid, simulations, square_with_hole};

    fn keeps_its_promises<const D: usize>(window: &Window<D>) {
        let control = Control::default();
        let intensity = 0.8 / ball_volume::<D>(0.7);
        let model = MaternHardcore::new::<D>(intensity, 0.7).unwrap();
        for count in [None, Some(30)] {
            let patterns = simulations(&model, window, count, None, 300, 1);
            assert!(patterns
                .iter()
                .all(|points| smallest_distance(points, &control).unwrap() > 0.7));
            let expected = count.map_or(intensity * window.volume(), |count| count as f64);
            assert_mean(patterns.iter().map(|points| points.len() as f64), expected);
        }
    }

    #[test]
    fn simulations_have_the_stated_intensity_and_hard_core() {
        keeps_its_promises(&square_with_hole());
        keeps_its_promises(&cuboid([4.0, 4.0, 5.0]));
    }
}
