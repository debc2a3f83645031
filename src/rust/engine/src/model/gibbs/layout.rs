//! Which parameter goes with which feature of a place.
//!
//! The features are a one, the covariates, and the neighbours of each type in each ring. The
//! parameters are ln β of each type, the slopes, and ln γ of each pair of types in each ring.

use super::survey::{Standing, Surveyor};
use crate::geometry::Point;

#[derive(Debug, Clone, Copy)]
pub struct Layout {
    pub types: usize,
    pub covariates: usize,
    pub rings: usize,
}

pub fn pair_count(types: usize) -> usize {
    types * (types + 1) / 2
}

/// Pairs run through the upper triangle row by row.
#[inline(always)]
pub fn pair_index(types: usize, a: usize, b: usize) -> usize {
    let (low, high) = (a.min(b), a.max(b));
    low * types + high - low * (low + 1) / 2
}

impl Layout {
    pub fn features(&self) -> usize {
        1 + self.covariates + self.types * self.rings
    }

    pub fn first_gamma(&self) -> usize {
        self.types + self.covariates
    }

    pub fn parameters(&self) -> usize {
        self.first_gamma() + pair_count(self.types) * self.rings
    }

    pub fn gamma(&self, a: usize, b: usize, ring: usize) -> usize {
        self.first_gamma() + pair_index(self.types, a, b) * self.rings + ring
    }

    /// The parameter that multiplies `feature` for a cell of the type `own`.
    pub fn index(&self, own: usize, feature: usize) -> usize {
        match feature.checked_sub(1 + self.covariates) {
            Some(count) => self.gamma(own, count / self.rings, count % self.rings),
            None if feature == 0 => own,
            None => self.types + feature - 1,
        }
    }

    /// The `index` of each type, for each feature in turn.
    pub fn indices(&self) -> Vec<usize> {
        (0..self.features() * self.types)
            .map(|k| self.index(k % self.types, k / self.types))
            .collect()
    }

    /// Replaces `entries` by the features of `place` that are not zero, in order. `room` holds a
    /// zero for each feature, before and after.
    #[inline(always)]
    pub fn read<const D: usize>(
        &self,
        surveyor: &Surveyor<D>,
        (place, datum): (&Point<D>, Option<usize>),
        room: &mut [f64],
        entries: &mut Vec<(usize, f64)>,
    ) -> Standing {
        let pattern = surveyor.pattern;
        room[0] = 1.0;
        for (value, raster) in room[1..].iter_mut().zip(&pattern.covariates[..self.covariates]) {
            *value = raster.at(place);
        }
        let standing = surveyor.survey(place, datum, |index, ring, weight| {
            room[1 + self.covariates + pattern.cells.type_of(index) * self.rings + ring] += weight;
        });
        entries.clear();
        entries.extend(room.iter_mut().map(std::mem::take).enumerate().filter(|own| own.1 != 0.0));
        standing
    }

    /// Sets `rates` to the conditional intensity of each type, given the `slopes` in the order of
    /// `indices`. If `conditional` they are scaled to sum to one, and the log of the scale returned.
    #[inline(always)]
    pub fn rates(
        &self,
        slopes: &[f64],
        entries: &[(usize, f64)],
        conditional: bool,
        rates: &mut [f64],
    ) -> f64 {
        rates.fill(0.0);
        for &(feature, value) in entries {
            let slopes = &slopes[feature * self.types..];
            rates.iter_mut().zip(slopes).for_each(|(sum, slope)| *sum += value * slope);
        }
        if !conditional {
            rates.iter_mut().for_each(|rate| *rate = rate.exp());
            return 0.0;
        }
        let top = rates.iter().fold(f64::MIN, |a, &b| a.max(b));
        rates.iter_mut().for_each(|rate| *rate = (*rate - top).exp());
        let total: f64 = rates.iter().sum();
        rates.iter_mut().for_each(|rate| *rate /= total);
        top + total.ln()
    }
}
