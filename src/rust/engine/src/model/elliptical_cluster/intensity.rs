//! The intensity of all points, which has no formula.

use super::cover::Cover;
use super::{EllipticalCluster, MIN_CLUSTER};
use crate::error::check_size;
use crate::geometry::{lattice, Cuboid, Window};
use crate::runtime::{Control, Seed, Stream};
use crate::Result;

/// The number of equal steps in which a curve rises to the model's proposal intensity.
pub const STEPS: usize = 64;
/// An ellipse that expects this many points has fewer than three once in 10¹⁰ times.
const SURELY_KEPT: f64 = 30.0;
const PROPOSALS: usize = 200_000;

impl EllipticalCluster {
    /// The intensity at each proposal intensity from zero to the model's, from one simulation
    /// of about `proposals` ellipses. An ellipse's fate is settled on arrival, so the first
    /// arrivals are a simulation of a lower proposal intensity.
    pub(super) fn intensity_curve(
        &self,
        proposals: usize,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<[f64; STEPS + 1]> {
        let background = self.parameters.background_intensity;
        if self.parameters.proposal_intensity == 0.0 {
            return Ok([background; STEPS + 1]);
        }
        let side = (proposals as f64 / self.parameters.proposal_intensity).sqrt();
        let window = Window::cuboid(Cuboid::new([0.0; 2], [side; 2])?);
        let near = self.proposal_counts(&window.bounds().dilated(self.parameters.link));
        let cure = "Check that `link` and the intensities use the same unit of length.";
        check_size("The number of ellipses near a window", near.iter().sum(), 1e6, cure)?;

        let mut changes = [0.0; STEPS + 1];
        let (mut kept, mut steps) = (Vec::new(), Vec::new());
        for survivor in self.survivors(window.bounds(), stream, control)? {
            let (ellipse, step) =
                (survivor.ellipse, 1 + (survivor.arrival * STEPS as f64) as usize);
            // Only the points lost with small clusters are left to chance.
            let mean = self.mean_count(&ellipse);
            let count = if mean < SURELY_KEPT {
                self.fill(&ellipse, stream, control)?.len()
            } else {
                MIN_CLUSTER
            };
            let lost = if count < MIN_CLUSTER { count as f64 } else { 0.0 };
            if window.contains(&ellipse.centre) {
                changes[step] += (mean - lost) / window.volume();
            }
            if count >= MIN_CLUSTER {
                kept.push(ellipse);
                steps.push(step);
            }
        }
        let (cover, probes) =
            (Cover::new(&kept, self.parameters.link), lattice(&window, proposals));
        for probe in &probes {
            control.check()?;
            if let Some(first) = cover.first_at(probe) {
                changes[steps[first]] -= background / probes.len() as f64;
            }
        }
        let mut intensity = background;
        Ok(changes.map(|change| {
            intensity += change;
            intensity.max(0.0)
        }))
    }

    /// The stream is fixed, so that a model always reports the same intensity.
    pub(super) fn simulated_intensity(&self) -> Result<f64> {
        Ok(self.intensity_curve(PROPOSALS, &mut Seed::new(0).stream(), &Control::default())?[STEPS])
    }
}
