//! The parameters of a pairwise interaction that is constant on rings, between any number of types.

use rayon::prelude::*;

use super::layout::{pair_count, pair_index, Layout};
use super::survey::{Scheme, Standing, Surveyor};
use crate::geometry::{Pattern, Point};
use crate::model::fitting::check_parameter;
use crate::runtime::{malformed, Control, Record};
use crate::summary::Correction;
use crate::{Error, Result};

#[derive(Debug, Clone, Default)]
pub struct Interaction {
    /// One for each type.
    pub betas: Vec<f64>,
    /// Of ln β along each covariate.
    pub slopes: Vec<f64>,
    /// One for each ring of each pair of types.
    pub gammas: Vec<f64>,
    /// The outer radius of each ring.
    pub ranges: Vec<f64>,
    pub hardcore: f64,
    /// Whether it gives only the chance of each type at a given position.
    pub conditional: bool,
}

impl Interaction {
    /// Not yet `checked`.
    pub fn read(record: &impl Record) -> Result<Self> {
        let all =
            |name| record.optional(name, Record::numbers).map(|own| own.unwrap_or(&[]).to_vec());
        Ok(Self {
            betas: all("beta")?,
            slopes: all("slopes")?,
            gammas: all("gamma")?,
            ranges: all("range")?,
            hardcore: all("hardcore")?.iter().sum(),
            conditional: false,
        })
    }

    pub fn checked(self) -> Result<Self> {
        let mut inner = check_parameter("hardcore", self.hardcore)?;
        for (ring, &range) in self.ranges.iter().enumerate() {
            if check_parameter("range", range)? <= inner {
                let name = if ring == 0 { "`hardcore`" } else { "the one before it" };
                return Err(Error::invalid(format!(
                    "`range` ({range}) must be larger than {name} ({inner})."
                )));
            }
            inner = range;
        }
        for (name, values) in [("beta", &self.betas), ("gamma", &self.gammas)] {
            values.iter().try_for_each(|&value| check_parameter(name, value).map(drop))?;
        }
        let types = self.betas.len();
        if types == 0 || self.gammas.len() != pair_count(types) * self.ranges.len() {
            return Err(malformed("gamma", "one number for each range and pair of types"));
        }
        Ok(self)
    }

    pub fn gamma(&self, a: usize, b: usize, ring: usize) -> f64 {
        self.gammas[pair_index(self.betas.len(), a, b) * self.ranges.len() + ring]
    }

    /// The conditional intensity of each type at each of `places`, or else at each cell given the
    /// others. It is NaN where the border `correction` leaves a place out.
    pub fn intensities<const D: usize>(
        &self,
        pattern: &Pattern<D>,
        places: Option<&[Point<D>]>,
        correction: Correction,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let (types, rings) = (self.betas.len(), self.ranges.len());
        let layout = Layout { types, covariates: self.slopes.len(), rings };
        pattern.cells.check_types(types)?;
        if pattern.covariates.len() < layout.covariates {
            return Err(malformed("covariates", "one for each slope"));
        }
        let logs = |values: &[f64]| Vec::from_iter(values.iter().map(|value| value.ln()));
        let parameters = [logs(&self.betas), self.slopes.clone(), logs(&self.gammas)].concat();
        let slopes = Vec::from_iter(layout.indices().iter().map(|&index| parameters[index]));
        let scheme = Scheme::new(&self.ranges, self.hardcore, correction);
        let surveyor = Surveyor::new(pattern, scheme, control)?;
        let all = places.unwrap_or(pattern.points());
        let mut found = vec![0.0; all.len() * types];
        found.par_chunks_mut(types).zip(all).enumerate().with_min_len(1024).try_for_each_init(
            || (vec![0.0; layout.features()], Vec::new()),
            |(room, entries), (index, (rates, place))| {
                let datum = places.is_none().then_some(index);
                match layout.read(&surveyor, (place, datum), room, entries) {
                    Standing::Open => _ = layout.rates(&slopes, entries, self.conditional, rates),
                    Standing::Blocked => {}
                    Standing::Marginal => rates.fill(f64::NAN),
                }
                control.check()
            },
        )?;
        Ok(found)
    }
}
