//! The neighbours of any place in a pattern, each with its edge weight and the range that holds it.

use crate::geometry::{Pattern, Point, TranslationWeights};
use crate::neighbours::Grid;
use crate::runtime::Control;
use crate::summary::Correction;
use crate::{Error, Result};

/// Slots of the table that finds the first range to hold a distance.
const SLOTS: usize = 512;

#[derive(Clone, Copy)]
pub struct Scheme<'a> {
    /// Increasing, and all beyond the hard core.
    pub ranges: &'a [f64],
    pub hardcore: f64,
    pub correction: Correction,
    /// Of the border correction. One for all ranges keeps their pseudolikelihoods comparable.
    pub margin: f64,
}

impl<'a> Scheme<'a> {
    pub fn new(ranges: &'a [f64], hardcore: f64, correction: Correction) -> Self {
        Self { ranges, hardcore, correction, margin: ranges.last().copied().unwrap_or(0.0) }
    }

    pub fn reach(&self) -> f64 {
        self.ranges.last().copied().unwrap_or(0.0)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Standing {
    Open,
    /// Within the hard core of a point.
    Blocked,
    /// Left out by the border correction.
    Marginal,
}

/// The lattice's error in ln γ is then about a hundredth of the standard error.
pub fn location_count(points: usize) -> usize {
    (256 * points).clamp(1 << 15, 1 << 17).max(64 * points).min(1 << 23)
}

pub struct Surveyor<'a, const D: usize> {
    pub pattern: &'a Pattern<D>,
    pub scheme: Scheme<'a>,
    slots_per_unit: f64,
    /// How many ranges lie in earlier slots, which is several times faster than a binary search.
    earlier: Vec<usize>,
    grid: Option<Grid<D>>,
    translation: Option<TranslationWeights<D>>,
}

impl<'a, const D: usize> Surveyor<'a, D> {
    pub fn new(pattern: &'a Pattern<D>, scheme: Scheme<'a>, control: &Control) -> Result<Self> {
        let reach = scheme.reach();
        let translation = match scheme.correction {
            Correction::Translation => {
                Some(TranslationWeights::new(&pattern.window, reach, control)?)
            }
            Correction::Isotropic => {
                return Err(Error::invalid("Fits have no isotropic correction."))
            }
            _ => None,
        };
        let slots_per_unit = SLOTS as f64 / reach;
        let earlier = |slot| {
            scheme.ranges.partition_point(|range| ((range * slots_per_unit) as usize) < slot)
        };
        let grid = (reach > 0.0).then(|| Grid::new(pattern.points(), reach));
        let earlier = (0..=SLOTS).map(earlier).collect();
        Ok(Self { pattern, scheme, slots_per_unit, earlier, grid, translation })
    }

    /// `distance` is at most the last range.
    #[inline]
    pub fn first_holding(&self, distance: f64) -> usize {
        let mut index = self.earlier[(distance * self.slots_per_unit) as u32 as usize];
        while self.scheme.ranges[index] < distance {
            index += 1;
        }
        index
    }

    /// Calls `visit` with the index, the first range and the weight of each neighbour of `place`
    /// but the `datum`.
    #[inline(always)]
    pub fn survey(
        &self,
        place: &Point<D>,
        datum: Option<usize>,
        mut visit: impl FnMut(usize, usize, f64),
    ) -> Standing {
        let Scheme { hardcore, correction, margin, .. } = self.scheme;
        if correction == Correction::Border && self.pattern.window.boundary_distance(place) < margin
        {
            return Standing::Marginal;
        }
        let mut open = true;
        if let Some(grid) = &self.grid {
            grid.for_each_near(place, |index, shift, distance| {
                if Some(index) != datum {
                    open &= distance > hardcore || hardcore == 0.0;
                    let weight = self.translation.as_ref().map_or(1.0, |own| own.at(&shift));
                    visit(index, self.first_holding(distance), weight);
                }
            });
        }
        if open {
            Standing::Open
        } else {
            Standing::Blocked
        }
    }
}
