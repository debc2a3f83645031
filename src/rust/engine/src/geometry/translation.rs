use super::covariance::SetCovariance;
use super::window::planar;
use super::{Point, WeightTable, Window, MAX_EDGE_WEIGHT};
use crate::runtime::Control;
use crate::Result;

/// Ohser's weight of a pair: the window's size over its overlap with a copy shifted by the
/// pair's difference.
#[derive(Debug)]
pub struct TranslationWeights<const D: usize> {
    sides: Point<D>,
    covariance: Option<SetCovariance>,
    table: Option<WeightTable>,
}

impl<const D: usize> TranslationWeights<D> {
    /// Valid for pairs at most `reach` apart.
    pub fn new(window: &Window<D>, reach: f64, control: &Control) -> Result<Self> {
        let covariance = window.outline().map(|p| SetCovariance::new(p, reach, control));
        let covariance = covariance.transpose()?;
        let table = window.outline().zip(covariance.as_ref()).and_then(|(polygon, covariance)| {
            WeightTable::new(polygon, reach, |shift| capped(1.0, covariance.at(shift)))
        });
        Ok(Self { sides: window.bounds().sides(), covariance, table })
    }

    /// A faster way to the weights in a polygon, if the reach is short.
    pub fn table(&self) -> Option<&WeightTable> {
        self.table.as_ref()
    }

    #[inline(always)]
    pub fn at(&self, shift: &Point<D>) -> f64 {
        match &self.covariance {
            Some(covariance) => capped(1.0, covariance.at(planar(shift))),
            None => in_cuboid(&self.sides, shift),
        }
    }

    /// In a polygon, multiplies each of `weights` by the weight of its shift.
    #[inline(always)]
    pub fn apply_in_polygon(&self, shifts: [&[f64]; 2], weights: &mut [f64]) {
        if let Some(covariance) = &self.covariance {
            covariance.update(shifts, weights, |weight, overlap| weight * capped(1.0, overlap));
        }
    }

    /// In a cuboid, `at` as a function without branches, which vectorises.
    #[inline(always)]
    pub fn in_cuboid(&self) -> Option<impl Fn(&Point<D>) -> f64 + Copy> {
        let sides = self.sides;
        self.covariance.is_none().then_some(move |shift: &Point<D>| in_cuboid(&sides, shift))
    }
}

#[inline(always)]
fn in_cuboid<const D: usize>(sides: &Point<D>, shift: &Point<D>) -> f64 {
    capped(sides.iter().product(), (0..D).map(|axis| sides[axis] - shift[axis].abs()).product())
}

#[inline(always)]
fn capped(whole: f64, overlap: f64) -> f64 {
    let least = whole / MAX_EDGE_WEIGHT;
    whole / if overlap > least { overlap } else { least }
}
