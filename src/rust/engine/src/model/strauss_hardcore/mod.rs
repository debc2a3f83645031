//! The Strauss hard-core process (Mattfeldt et al. 2007): density proportional to βⁿ γˢ, with s
//! the number of pairs within the range, and zero if any pair is within the hard core. γ may also
//! have a value for each of several rings, or for each pair of types.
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
mod proposals;
mod quadrature;
mod slots;
mod start;
mod subsets;

pub use fit::StraussFitter;
pub use process::StraussHardcore;

use std::sync::Arc;

use crate::geometry::{Cells, Pattern, Point};
use crate::model::interface::{no_single_intensity, Model, Sampler, Scene};
use crate::runtime::Control;
use crate::summary::Correction;
use crate::Result;

impl<const D: usize> Model<D> for StraussHardcore<D> {
    fn prepare<'a>(&'a self, scene: Scene<'a, D>) -> Result<Sampler<'a, D>> {
        let process = Arc::new(process::Process::new(self, scene)?);
        let checked = Arc::clone(&process);
        let sampler = scene.sampler(process.typical_count, move |stream| {
            let mut chain = start::usual(&process, stream)?;
            chain.run(process.steps, stream)?;
            let mut cells = Cells { types: chain.types(), ..chain.points().into() };
            if process.region.volume() > scene.window.volume() {
                let mut inside = cells.points.iter().map(|point| scene.window.contains(point));
                cells.types.retain(|_| inside.next() == Some(true));
                cells.points.retain(|point| scene.window.contains(point));
            }
            Ok(cells)
        });
        Ok(sampler?.with_chain(move |seed| mixing::check(&checked, seed)))
    }

    fn intensity(&self, control: &Control) -> Result<f64> {
        if !self.interaction.slopes.is_empty() {
            return Err(no_single_intensity());
        }
        intensity::simulated(self, control)
    }

    fn given_others(
        &self,
        pattern: &Pattern<D>,
        places: Option<&[Point<D>]>,
        correction: Correction,
        control: &Control,
    ) -> Result<Vec<f64>> {
        self.interaction.intensities(pattern, places, correction, control)
    }
}
