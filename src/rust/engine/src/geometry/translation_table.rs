//! Translation weights of a slide, by the nearest node of a table.
//!
//! Where the reach is short beside the window, the weight hardly changes from node to node. One
//! look-up then replaces an interpolation and a division, which cost more than the pair itself.

use super::{Point, Polygon};

/// The most by which the covariance changes from one node to the next.
const STEP: f64 = 5e-4;
/// The bounds on the nodes to each side of zero. A larger table would not stay in cache.
const MIN_NODES: f64 = 32.0;
const MAX_NODES: f64 = 256.0;
/// Adding this rounds to an integer, and leaves it in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

#[derive(Debug)]
pub struct WeightTable {
    /// The weights less one.
    excesses: Vec<f32>,
    nodes: f64,
    nodes_per_unit: f64,
}

impl WeightTable {
    /// `None` if the weights change too much within `reach`.
    pub(super) fn new(
        polygon: &Polygon,
        reach: f64,
        weight: impl Fn(Point<2>) -> f64,
    ) -> Option<Self> {
        let steepest = polygon.perimeter() / (2.0 * polygon.area());
        let nodes = (reach * steepest / STEP).ceil().max(MIN_NODES);
        if nodes > MAX_NODES || reach < 1e-100 {
            return None;
        }
        let shifts = || (-nodes as i32..=nodes as i32).map(|k| f64::from(k) * reach / nodes);
        let shifts = shifts().flat_map(|y| shifts().map(move |x| [x, y]));
        let excesses = shifts.map(|shift| (weight(shift) - 1.0) as f32).collect();
        Some(Self { excesses, nodes, nodes_per_unit: nodes / reach })
    }

    /// A function without branches from a shift to the key of its node.
    #[inline(always)]
    pub fn keys<const D: usize>(&self) -> impl Fn(&Point<D>) -> f64 + Copy {
        let (nodes, scale) = (self.nodes, self.nodes_per_unit);
        let (width, middle) = (2.0 * nodes + 1.0, ROUNDER + 2.0 * nodes * (nodes + 1.0));
        move |shift| {
            let row = (shift[1] * scale + ROUNDER) - ROUNDER;
            shift[0] * scale + (row * width + middle)
        }
    }

    /// Replaces keys by weights. A shift beyond reach gets some weight.
    #[inline(always)]
    pub fn look_up(&self, keys: &mut [f64]) {
        let weight = |key: f64| {
            1.0 + f64::from(*self.excesses.get(key.to_bits() as u32 as usize).unwrap_or(&0.0))
        };
        let mut fours = keys.chunks_exact_mut(4);
        for four in &mut fours {
            let weights = [weight(four[0]), weight(four[1]), weight(four[2]), weight(four[3])];
            four.copy_from_slice(&weights);
        }
        fours.into_remainder().iter_mut().for_each(|key| *key = weight(*key));
    }
}

#[cfg(test)]
mod tests {
    use crate::geometry::tests::ragged;
    use crate::geometry::TranslationWeights;
    use crate::runtime::Control;
    use crate::testing::{assert_close, cuboid, uniform};

    #[test]
    fn the_nearest_node_is_within_half_a_step_on_each_axis_and_unbiased() {
        let weights = TranslationWeights::new(&ragged(), 0.05, &Control::default()).unwrap();
        let table = weights.table().unwrap();
        let shifts: Vec<_> =
            uniform(&cuboid([0.1, 0.1]), 5000, 1).iter().map(|p| p.map(|x| x - 0.05)).collect();
        let mut found: Vec<f64> = shifts.iter().map(table.keys()).collect();
        table.look_up(&mut found);
        let errors = found.iter().zip(&shifts).map(|(found, shift)| found - weights.at(shift));
        assert!(errors.clone().all(|error| error.abs() < 5e-4));
        assert_close(errors.sum::<f64>() / 5000.0, 0.0, 1e-5);
    }
}
