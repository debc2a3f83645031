use super::covariance::SetCovariance;
use super::window::planar;
use super::{Point, Window, MAX_EDGE_WEIGHT};
use crate::runtime::Control;
use crate::Result;

/// Ohser's weight of a pair: the window's size over its overlap with a copy shifted by the
/// pair's difference.
#[derive(Debug)]
pub struct TranslationWeights<const D: usize> {
    sides: Point<D>,
    covariance: Option<SetCovariance>,
}

impl<const D: usize> TranslationWeights<D> {
    /// Valid for pairs at most `reach` apart.
    pub fn new(window: &Window<D>, reach: f64, control: &Control) -> Result<Self> {
        let covariance = window.outline().map(|p| SetCovariance::new(p, reach, control));
        Ok(Self { sides: window.bounds().sides(), covariance: covariance.transpose()? })
    }

    #[inline(always)]
    pub fn at(&self, shift: &Point<D>) -> f64 {
        match &self.covariance {
            Some(covariance) => from_share(covariance.at(planar(shift))),
            None => in_cuboid(&self.sides, shift),
        }
    }

    /// In a polygon, a function without branches from a shift to its key for `look_up`.
    #[inline(always)]
    pub fn keys(&self) -> Option<impl Fn(&Point<D>) -> f64 + Copy> {
        self.covariance.as_ref().map(SetCovariance::keys)
    }

    /// In a polygon, replaces `keys` by their weights.
    #[inline(always)]
    pub fn look_up(&self, keys: &mut [f64]) {
        if let Some(covariance) = &self.covariance {
            covariance.look_up(keys, from_share);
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
    let whole: f64 = sides.iter().product();
    let overlap: f64 = (0..D).map(|axis| sides[axis] - shift[axis].abs()).product();
    let least = whole / MAX_EDGE_WEIGHT;
    whole / if overlap > least { overlap } else { least }
}

#[inline(always)]
fn from_share(covered: f32) -> f64 {
    let least = MAX_EDGE_WEIGHT.recip() as f32;
    f64::from(1.0 / if covered > least { covered } else { least })
}
