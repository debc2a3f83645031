//! The parametric bootstrap: simulate the images of a fit, and repeat the whole fit on them.

use std::ops::Range;
use std::sync::Arc;

use super::draws::{with_two_points, Case};
use crate::geometry::{Pattern, Raster};
use crate::model::{check_points, ChainCheck, Fit, Fitter, Sampler};
use crate::neighbours::smallest_distance;
use crate::runtime::{each_index, Control, Seed, Stream};
use crate::Result;

/// The images of one fit, and the way it was made.
pub struct FittedCases<const D: usize> {
    pub cases: Vec<Case<D>>,
    pub fitter: Box<dyn Fitter<D>>,
    /// Those that the fitter sees in each case, which need not be the ones that are simulated.
    pub covariates: Vec<Arc<[Raster<D>]>>,
}

pub struct Estimate {
    pub fit: Fit,
    /// Between two simulated points. It bounds the hard core.
    pub smallest_distance: f64,
}

impl<const D: usize> FittedCases<D> {
    pub(super) fn samplers<'a>(&'a self, control: &'a Control) -> Result<Vec<Sampler<'a, D>>> {
        let samplers: Vec<_> =
            self.cases.iter().map(|case| case.sampler(control)).collect::<Result<_>>()?;
        check_points(samplers.iter().map(|sampler| sampler.count).sum()).map(|()| samplers)
    }

    /// Fresh images and their fit. The images for which `tested` holds have at least two points.
    pub(super) fn refit(
        &self,
        samplers: &[Sampler<D>],
        tested: impl Fn(usize) -> bool,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<(Vec<Pattern<D>>, Fit)> {
        let mut patterns = Vec::new();
        for (index, (case, sampler)) in self.cases.iter().zip(samplers).enumerate() {
            control.check()?;
            let cells = if tested(index) {
                with_two_points(sampler, stream)?
            } else {
                (sampler.draw)(stream)?
            };
            let covariates = Arc::clone(&self.covariates[index]);
            patterns.push(Pattern { cells, window: case.pattern.window.clone(), covariates });
        }
        let fit = self.fitter.fit(&patterns, control)?;
        Ok((patterns, fit))
    }

    /// A block of refits, each of which may fail by itself, and the check of the chain in the
    /// fullest image, where it mixes most slowly.
    pub fn estimates(
        &self,
        block: Range<usize>,
        seed: Seed,
        control: &Control,
    ) -> Result<(Vec<Result<Estimate>>, Option<ChainCheck>)> {
        let samplers = self.samplers(control)?;
        control.expect(block.len());
        let estimate = |index: usize| {
            let (patterns, fit) = self.refit(
                &samplers,
                |_| false,
                &mut seed.child(0).child(index).stream(),
                control,
            )?;
            let smallest_distance = patterns.iter().try_fold(f64::INFINITY, |least, pattern| {
                smallest_distance(pattern.points(), control).map(|distance| least.min(distance))
            })?;
            Ok(Estimate { fit, smallest_distance })
        };
        let estimates = each_index(block.clone(), |index| {
            let estimate = estimate(index);
            control.advance(1);
            control.check().map(|()| estimate)
        })?;
        let fullest =
            self.cases.iter().zip(&samplers).max_by_key(|own| own.0.pattern.points().len());
        Ok((estimates, fullest.map_or(Ok(None), |own| own.1.check_chain(&block, seed))?))
    }
}
