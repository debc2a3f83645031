//! The parametric bootstrap: simulate the images of a fit, and repeat the whole fit on them.

use std::ops::Range;

use super::draws::{with_two_points, Case};
use crate::geometry::Pattern;
use crate::model::{check_simulation, each_index, ChainCheck, Fit, Fitter};
use crate::neighbours::smallest_distance;
use crate::runtime::{Control, Seed, Stream};
use crate::Result;

/// The images of one fit, and the way it was made.
pub struct FittedCases<const D: usize> {
    pub cases: Vec<Case<D>>,
    pub fitter: Box<dyn Fitter<D>>,
}

pub struct Estimate {
    pub fit: Fit,
    /// Between two simulated points. It bounds the hard core.
    pub smallest_distance: f64,
}

impl<const D: usize> FittedCases<D> {
    pub(super) fn check(&self) -> Result<()> {
        self.cases.iter().try_for_each(|case| {
            check_simulation(&*case.model, &case.pattern.window, case.settings, self.cases.len())
        })
    }

    /// Fresh images and their fit. The images for which `tested` holds have at least two points.
    pub(super) fn refit(
        &self,
        tested: impl Fn(usize) -> bool,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<(Vec<Pattern<D>>, Fit)> {
        let (mut patterns, mut forests) = (Vec::new(), Vec::new());
        for (index, Case { pattern, model, settings }) in self.cases.iter().enumerate() {
            control.check()?;
            let mut simulate =
                || model.simulate_traced(&pattern.window, *settings, stream, control);
            let (points, trees) = if tested(index) {
                with_two_points(simulate, |traced| traced.0.len())?
            } else {
                simulate()?
            };
            patterns.push(Pattern { points, window: pattern.window.clone() });
            forests.push(trees);
        }
        let fit = self.fitter.fit_traced(&patterns, forests, control)?;
        Ok((patterns, fit))
    }

    /// A block of refits, each of which may fail by itself.
    pub fn estimates(
        &self,
        block: Range<usize>,
        seed: Seed,
        control: &Control,
    ) -> Result<Vec<Result<Estimate>>> {
        self.check()?;
        control.expect(block.len());
        let estimate = |index: usize| {
            let (patterns, fit) =
                self.refit(|_| false, &mut seed.child(0).child(index).stream(), control)?;
            let smallest_distance = patterns.iter().try_fold(f64::INFINITY, |least, pattern| {
                smallest_distance(&pattern.points, control).map(|distance| least.min(distance))
            })?;
            Ok(Estimate { fit, smallest_distance })
        };
        each_index(block, |index| {
            let estimate = estimate(index);
            control.advance(1);
            control.check().map(|()| estimate)
        })
    }

    /// The check of the chain in the fullest image, where it mixes most slowly.
    pub fn check_chain(&self, seed: Seed, control: &Control) -> Result<Option<ChainCheck>> {
        let fullest = self.cases.iter().max_by_key(|case| case.pattern.points.len());
        fullest.map_or(Ok(None), |case| {
            case.model.check_chain(&case.pattern.window, case.settings, seed.child(1), control)
        })
    }
}
