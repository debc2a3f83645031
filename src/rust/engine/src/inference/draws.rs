//! The curves of an image and of its simulations.

use std::ops::Range;

use crate::geometry::{Cells, Pattern};
use crate::model::{Model, Sampler, Scene, Simulation};
use crate::runtime::{each_index, Control, Seed, Stream};
use crate::summary::{Curve, Estimators, Labellings, Pool, Request, Weighting, ONE_AT_A_TIME};
use crate::{Error, Result};

/// How often a simulation with too few points for a curve is drawn again.
const REDRAWS: usize = 1000;

/// An image, and what is simulated in its place.
pub struct Case<const D: usize> {
    pub pattern: Pattern<D>,
    pub model: Box<dyn Model<D>>,
    pub settings: Simulation,
}

/// The data were tested only because they have two points, so the same is asked of simulations.
pub(super) fn with_two_points<const D: usize>(
    sampler: &Sampler<D>,
    stream: &mut Stream,
) -> Result<Cells<D>> {
    for _ in 0..REDRAWS {
        let cells = (sampler.draw)(stream)?;
        if cells.points.len() >= 2 {
            return Ok(cells);
        }
    }
    Err(Error::invalid(
        "The model hardly ever puts two points in this window.\n\
         Check that model and pattern use the same unit.",
    ))
}

impl<const D: usize> Case<D> {
    pub fn sampler<'a>(&'a self, control: &'a Control) -> Result<Sampler<'a, D>> {
        self.model.prepare(Scene::new(&self.pattern, self.settings, control))
    }

    /// Draw 0 is the data, and the others come from `sampler`. A draw is the same in whichever
    /// block of `draws` it is made.
    pub fn curves(
        &self,
        sampler: &Sampler<D>,
        request: &Request<D>,
        draws: Range<usize>,
        seed: Seed,
        control: &Control,
    ) -> Result<Vec<Vec<Curve>>> {
        let Pattern { cells, window, .. } = &self.pattern;
        let estimators = Estimators::new(request, window, control)?;
        if let Some(relabel) = &sampler.relabel {
            let draw = |draw: usize| match draw {
                0 => cells.types.clone(),
                _ => relabel(&mut seed.child(draw).stream()),
            };
            let (points, labels) = (&cells.points, &cells.types);
            let labellings = Labellings { points, labels, indices: draws, draw: &draw };
            return estimators.relabelled(&labellings, control);
        }
        let others = cells.types.iter().filter(|&&own| usize::from(own) >= request.types).count();
        let plain = cells.types.is_empty() && request.intensity.is_none();

        let draw = |draw: usize| {
            let mut drawn = if draw == 0 || cells.points.len() - others < 2 {
                cells.clone()
            } else {
                // Checkpoints of release 0.1.0 rely on this numbering of the streams.
                with_two_points(
                    sampler,
                    &mut seed.child(0).child(draw - usize::from(plain)).stream(),
                )?
            };
            let curves = match drawn.seen_in.take() {
                Some(part) => Estimators::new(request, &part, control)?.estimate(drawn, control),
                None => estimators.estimate(drawn, control),
            };
            control.advance(1);
            control.check().and(curves)
        };
        if cells.points.len() > ONE_AT_A_TIME && !plain {
            draws.map(draw).collect()
        } else {
            each_index(draws, draw)
        }
    }
}

/// Draws on a part of the window scatter more than the data. This takes them in towards the mean
/// by as much (Mrkvička et al. 2021), and gives them the data's size.
pub fn equalise_scatter(draws: &mut [Vec<Curve>]) {
    let (means, data) = (Pool::of(&*draws, Weighting::Size), draws[0].clone());
    let power = |(index, mean)| {
        scatter_power(&Vec::from_iter(draws.iter().map(|all: &Vec<Curve>| &all[index])), mean)
    };
    let powers: Vec<f64> = means.iter().enumerate().map(power).collect();
    for (((curve, mean), data), power) in
        draws.iter_mut().flat_map(|all| all.iter_mut().zip(&means).zip(&data).zip(&powers))
    {
        let factor = (curve.size / data.size).powf(power / 2.0);
        for ((value, mean), observed) in curve.values.iter_mut().zip(&mean.values).zip(&data.values)
        {
            // A draw that lacks a rare type tells nothing, but must not cost the pair its test.
            let known = value.is_finite() || !observed.is_finite();
            *value = if known { mean + factor * (*value - mean) } else { *observed };
        }
        curve.size = data.size;
    }
}

/// The power of the size by which the variance of `draws` falls: 1 for a sum over independent
/// regions, and more where the edge matters. The data count among the draws, or a power that is too
/// high by chance would make them look extreme.
fn scatter_power(draws: &[&Curve], mean: &Curve) -> f64 {
    let square = |draw: &Curve, at: usize| (draw.values[at] - mean.values[at]).powi(2);
    let sum = |terms: &mut dyn Iterator<Item = f64>| terms.filter(|x| x.is_finite()).sum::<f64>();
    let variances = Vec::from_iter(
        (0..mean.values.len()).map(|at| sum(&mut draws.iter().map(|draw| square(draw, at)))),
    );
    let scatter = |draw: &Curve| {
        sum(&mut variances.iter().enumerate().map(|(at, all)| square(draw, at) / all))
    };
    let logs = draws.iter().map(|draw| [draw.size.ln(), scatter(draw).ln()]);
    let logs = Vec::from_iter(logs.filter(|both| both.iter().all(|x| x.is_finite())));
    let centre = logs.iter().map(|[size, _]| size).sum::<f64>() / logs.len() as f64;
    let moment = |part: usize| logs.iter().map(|both| (both[0] - centre) * both[part]).sum::<f64>();
    Some(-moment(1) / moment(0))
        .filter(|power| power.is_finite())
        .map_or(1.0, |power| power.clamp(0.5, 3.0))
}
