use super::covariance::SetCovariance;
use super::window::planar;
use super::{Point, Window, MAX_EDGE_WEIGHT};
use crate::runtime::Control;
use crate::Result;

const LEAST_SHARE: f64 = 1.0 / MAX_EDGE_WEIGHT;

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
    pub fn fill(&self, weights: &mut [f64], mut shift: impl FnMut(usize) -> Point<D>) {
        let floored = |share: f64| if share > LEAST_SHARE { share } else { LEAST_SHARE };
        if let Some(covariance) = &self.covariance {
            for (index, weight) in weights.iter_mut().enumerate() {
                *weight = floored(covariance.at(planar(&shift(index)))).recip();
            }
        } else {
            let sides = self.sides;
            let per_volume = sides.iter().product::<f64>().recip();
            let mut overlap = |index: usize| {
                let shift = shift(index);
                let overlap: f64 = (0..D).map(|axis| sides[axis] - shift[axis].abs()).product();
                floored(overlap * per_volume)
            };
            // Division is the slowest step, so two weights share one.
            let half = weights.len() / 2;
            let (front, back) = weights.split_at_mut(half);
            for (index, (first, second)) in front.iter_mut().zip(&mut *back).enumerate() {
                let (a, b) = (overlap(index), overlap(half + index));
                let inverse = (a * b).recip();
                (*first, *second) = (b * inverse, a * inverse);
            }
            if let Some(last) = back.get_mut(half) {
                *last = overlap(2 * half).recip();
            }
        }
    }
}
