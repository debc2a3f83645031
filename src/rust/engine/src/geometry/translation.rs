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
        let mut weight = [0.0];
        self.fill(&mut weight, |_| *shift);
        weight[0]
    }

    /// Sets each weight from the shift with its index. In a cuboid the loop vectorises.
    #[inline(always)]
    pub fn fill(&self, weights: &mut [f64], shift: impl Fn(usize) -> Point<D>) {
        let capped = |whole: f64, overlap: f64| {
            let least = whole / MAX_EDGE_WEIGHT;
            whole / if overlap > least { overlap } else { least }
        };
        if let Some(covariance) = &self.covariance {
            for (index, weight) in weights.iter_mut().enumerate() {
                *weight = capped(1.0, covariance.at(planar(&shift(index))));
            }
        } else {
            let sides = self.sides;
            let volume = sides.iter().product();
            for (index, weight) in weights.iter_mut().enumerate() {
                let shift = shift(index);
                *weight =
                    capped(volume, (0..D).map(|axis| sides[axis] - shift[axis].abs()).product());
            }
        }
    }
}
