//! The Strauss hard-core process (Mattfeldt et al. 2007): density proportional to βⁿ γˢ, with s
//! the number of pairs within the range, and zero if any pair is within the hard core.
//!
//! The process lives in the window alone, with no points outside and no wrapping, unless it comes
//! from a fit that took the window for a part of a larger pattern.

mod chain;
mod fit;
mod intensity;
mod kernel;
mod mixing;
mod process;
mod profile;
mod quadrature;
mod slots;
mod start;

pub use fit::StraussFitter;
pub use process::StraussHardcore;

use std::sync::Arc;

use crate::model::interface::{Model, Sampler, Scene};
use crate::runtime::Control;
use crate::{Error, Result};

impl<const D: usize> Model<D> for StraussHardcore<D> {
    fn prepare<'a>(&'a self, scene: Scene<'a, D>) -> Result<Sampler<'a, D>> {
        let process = Arc::new(process::Process::new(self, scene)?);
        let checked = Arc::clone(&process);
        let sampler = scene.sampler(process.typical_count, move |stream| {
            let mut chain = start::usual(&process, stream)?;
            chain.run(process.steps, stream)?;
            let mut points = chain.points();
            if process.region.volume() > scene.window.volume() {
                points.retain(|point| scene.window.contains(point));
            }
            Ok(points)
        });
        Ok(sampler?.with_chain(move |seed| mixing::check(&checked, seed)))
    }

    fn intensity(&self, control: &Control) -> Result<f64> {
        if !self.slopes.is_empty() {
            return Err(Error::invalid("A model with a trend has no single intensity."));
        }
        intensity::simulated(self, control)
    }
}
