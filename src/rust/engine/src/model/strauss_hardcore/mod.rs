//! The Strauss hard-core process (Mattfeldt et al. 2007): density proportional to βⁿ γˢ, with s
//! the number of pairs within the range, and zero if any pair is within the hard core.
//!
//! The process lives in the window alone: there are no points outside, and no wrapping.

mod chain;
mod fit;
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
            Ok(chain.into_points())
        });
        Ok(sampler?.with_chain(move |seed| mixing::check(&checked, seed)))
    }

    fn intensity(&self, _control: &Control) -> Result<f64> {
        if !self.slopes.is_empty() {
            return Err(Error::invalid("A model with a trend has no single intensity."));
        }
        self.mean_field(self.beta, self.gamma).ok_or(Error::invalid(
            "The attraction is so strong that the points condense, so there is no dilute \
             intensity to give.",
        ))
    }
}
