//! The parameters, and what follows from them in one window.

use crate::geometry::{ball_volume, lattice, Raster, Window};
use crate::model::gibbs::Interaction;
use crate::model::interface::Scene;
use crate::runtime::{malformed, Record};
use crate::{Error, Result};

/// The paper's chain length, and enough steps for each point of a larger pattern.
const MIN_STEPS: usize = 100_000;
const STEPS_A_POINT: f64 = 300.0;
/// Points gather at the edge of a chain, and that fades within so many ranges.
pub(super) const MARGIN: f64 = 2.0;

#[derive(Debug, Clone)]
pub struct StraussHardcore<const D: usize> {
    pub(super) interaction: Interaction,
    /// With several types or rings: the sum of β, the mean of γ, and the outer range.
    pub(super) beta: f64,
    pub(super) gamma: f64,
    pub(super) range: f64,
    pub(super) hardcore: f64,
    /// Whether the window shows a part of a larger pattern, as an edge-corrected fit assumes.
    pub(super) surrounded: bool,
}

impl<const D: usize> StraussHardcore<D> {
    #[cfg(test)]
    pub fn new(beta: f64, gamma: f64, range: f64, hardcore: f64) -> Result<Self> {
        let [betas, gammas, ranges] = [beta, gamma, range].map(|own| vec![own]);
        Self::general(Interaction { betas, gammas, ranges, hardcore, ..Default::default() }, false)
    }

    /// With several types or with several rings, but not both.
    pub fn general(interaction: Interaction, surrounded: bool) -> Result<Self> {
        let interaction = interaction.checked()?;
        let Interaction { betas, ranges, hardcore, .. } = &interaction;
        let (Some(&range), true) = (ranges.last(), betas.len() == 1 || ranges.len() == 1) else {
            return Err(malformed("range", "one number, or several for one type"));
        };
        let (beta, mut gamma, mut inner) = (betas.iter().sum::<f64>(), 0.0, *hardcore);
        let share = |own: usize| if beta > 0.0 { betas[own] / beta } else { 1.0 };
        for (ring, &outer) in ranges.iter().enumerate() {
            let beyond =
                |from: f64, to: f64| (to / range).powi(D as i32) - (from / range).powi(D as i32);
            let part =
                beyond(std::mem::replace(&mut inner, outer), outer) / beyond(*hardcore, range);
            for (a, b) in (0..betas.len().pow(2)).map(|k| (k / betas.len(), k % betas.len())) {
                gamma += part * share(a) * share(b) * interaction.gamma(a, b, ring);
            }
        }
        Ok(Self { hardcore: *hardcore, interaction, beta, gamma, range, surrounded })
    }

    pub fn read(record: &impl Record) -> Result<Self> {
        let surrounded = record.optional("surrounded", Record::flag)?.unwrap_or(false);
        Self::general(Interaction::read(record)?, surrounded)
    }

    /// The distance that no pair comes within.
    pub(super) fn exclusion(&self) -> f64 {
        if self.gamma == 0.0 {
            self.range
        } else {
            self.hardcore
        }
    }

    /// The Poisson-saddlepoint approximation of the intensity (Baddeley and Nair 2012): the
    /// smallest root of λ = activity × exp(-λ × crowding).
    pub(super) fn mean_field(&self, activity: f64, gamma: f64) -> Option<f64> {
        let (core, reach) = (ball_volume::<D>(self.hardcore), ball_volume::<D>(self.range));
        let load = activity * (core + (1.0 - gamma) * (reach - core));
        // Newton's method for w = λ × crowding, which solves w = load × exp(-w).
        let step = |w: f64, _| w - (w - load * (-w).exp()) / (1.0 + load * (-w).exp());
        (load * std::f64::consts::E > -1.0).then(|| {
            let start = (load.ln_1p() - load.ln_1p().ln_1p()).max(0.0);
            activity * (-(0..60).fold(if load > 0.0 { start } else { 0.0 }, step)).exp()
        })
    }
}

/// What all chains in one scene share.
pub(super) struct Process<'a, const D: usize> {
    pub model: &'a StraussHardcore<D>,
    pub scene: Scene<'a, D>,
    /// Where the chain runs: the scene's window, or a box around it.
    pub region: Window<D>,
    /// The types of the points, if the number of each is kept.
    pub kept: Vec<u8>,
    /// Added to ln β at each location.
    pub trend: Option<Raster<D>>,
    /// The mean number of points without interaction, and without attraction.
    pub free_count: f64,
    pub typical_count: f64,
    pub steps: usize,
}

impl<'a, const D: usize> Process<'a, D> {
    pub fn new(model: &'a StraussHardcore<D>, mut scene: Scene<'a, D>) -> Result<Self> {
        let (types, cells) = (model.interaction.betas.len(), scene.cells);
        let keeps = types > 1 && scene.settings.count == Some(cells.types.len());
        let kept = cells.types.iter().copied().filter(|&own| keeps && usize::from(own) < types);
        let kept: Vec<u8> = kept.collect();
        if keeps {
            scene.settings.count = Some(kept.len());
        }
        if scene.settings.count.is_none() && model.gamma > 1.0 && model.hardcore == 0.0 {
            return Err(Error::invalid(
                "With `gamma` above 1 and no hard core, the number of points has no distribution.\n\
                 Fix it with `n`, or give a hard core.",
            ));
        }
        let trend = Raster::combine(scene.covariates, &model.interaction.slopes);
        let activity = model.beta
            * trend.as_ref().map_or(1.0, |trend| {
                let places = lattice(scene.window, 4096);
                places.iter().map(|at| trend.at(at).exp()).sum::<f64>() / places.len() as f64
            });
        let typical = model.mean_field(activity, model.gamma.min(1.0)).unwrap_or(activity);
        // With the count fixed, the edge can no longer raise it.
        let region = if model.surrounded && scene.settings.count.is_none() {
            Window::cuboid(scene.window.bounds().dilated(MARGIN * model.range))
        } else {
            scene.window.clone()
        };
        let [free_count, typical_count] = [activity, typical].map(|x| x * region.volume());
        let enough = MIN_STEPS.max((STEPS_A_POINT * scene.count_or(typical_count)) as usize);
        let steps = scene.settings.steps.map_or(enough, |steps| {
            (steps as f64 * (region.volume() / scene.window.volume())) as usize
        });
        Ok(Self { model, scene, region, kept, trend, free_count, typical_count, steps })
    }
}
