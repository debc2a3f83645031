//! How far points lie in a line with their two nearest neighbours. It takes three points to tell
//! a string from a round cluster, so no function of pairs does.

use rayon::prelude::*;

use super::interface::{Curve, Function, Subset, Summaries, Summary, TypePair};
use crate::geometry::{difference, norm_squared, Point, Window};
use crate::neighbours::{nearest_lists, Nearest, Tree};
use crate::runtime::{filled, sort_by_key, Control, Record};
use crate::Result;

const MIN_TASK: usize = 2048;

pub(super) struct Straightness {
    pub censored: bool,
}

impl Straightness {
    pub fn read(record: &impl Record) -> Result<Self> {
        Ok(Self { censored: record.choice("correction", &[("none", false), ("km", true)])? })
    }
}

impl<const D: usize> Function<D> for Straightness {
    fn prepare<'a>(
        &self,
        r: &'a [f64],
        window: &'a Window<D>,
        _control: &Control,
    ) -> Result<Summaries<'a, D>> {
        Ok(vec![Box::new(Collinearity { r, window: self.censored.then_some(window) })])
    }

    fn poisson(&self, _: f64, _: f64) -> f64 {
        0.0
    }
}

struct Collinearity<'a, const D: usize> {
    pub r: &'a [f64],
    /// The window, if its boundary censors the distance to the second neighbour.
    pub window: Option<&'a Window<D>>,
}

/// The distance to a point's second neighbour and its score, or to the boundary if that is nearer.
#[derive(Clone, Copy)]
struct Observation {
    distance: f64,
    score: Option<f64>,
}

/// 1 for two vectors along one line, and 0 on average over directions or if there is no angle.
fn score<const D: usize>([a, b]: [Point<D>; 2]) -> f64 {
    let dot: f64 = a.iter().zip(&b).map(|(a, b)| a * b).sum();
    let cosine = dot / (norm_squared(&a).sqrt() * norm_squared(&b).sqrt());
    if cosine.is_finite() {
        (D as f64 * cosine * cosine - 1.0) / (D as f64 - 1.0)
    } else {
        0.0
    }
}

impl<const D: usize> Collinearity<'_, D> {
    fn observe(&self, tree: &Tree<D>, index: usize, list: &Nearest) -> Observation {
        let (point, reach) = (&tree.sites[index].point, self.r[self.r.len() - 1]);
        let boundary =
            self.window.map_or(f64::INFINITY, |w| w.boundary_distance_up_to(point, reach));
        let mut arms = list.others(index).map(|site| difference(&tree.sites[site].point, point));
        let arms = [(); 2].map(|()| arms.next().unwrap_or([f64::INFINITY; D]));
        match norm_squared(&arms[1]).sqrt() {
            distance if distance <= boundary => Observation { distance, score: Some(score(arms)) },
            _ => Observation { distance: boundary, score: None },
        }
    }

    fn curve(&self, points: &[Point<D>], control: &Control) -> Result<Curve> {
        let size = points.len() as f64;
        if points.len() < 3 {
            return Ok(Curve { values: vec![f64::NAN; self.r.len()], size, power: 1 });
        }
        let tree = Tree::new(points, control)?;
        let lists = nearest_lists(&tree, control)?;
        let mut seen = filled(Observation { distance: 0.0, score: None }, points.len(), control)?;
        let slots = seen.par_iter_mut().enumerate().with_min_len(MIN_TASK);
        slots.try_for_each(|(index, slot)| {
            control.check().map(|()| *slot = self.observe(&tree, index, &lists[index]))
        })?;
        // The score is in the key, so that ties are added in one order on any number of threads.
        let key = |seen: &Observation| {
            (seen.distance.to_bits(), seen.score.is_none(), seen.score.map(f64::to_bits))
        };
        sort_by_key(&mut seen, key, control)?;
        Ok(Curve { values: weighted_scores(&seen, self.r), size, power: 1 })
    }
}

impl<const D: usize> Summary<D> for Collinearity<'_, D> {
    fn estimate(
        &self,
        types: &[Subset<D>],
        pairs: &[TypePair],
        control: &Control,
    ) -> Result<Vec<Curve>> {
        pairs.iter().map(|&[from, _]| self.curve(&types[from].points, control)).collect()
    }
}

/// The sum of the scores up to each distance, each times its step of the Kaplan-Meier estimate.
fn weighted_scores(sorted: &[Observation], r: &[f64]) -> Vec<f64> {
    let (mut survival, mut sum, mut passed) = (1.0, 0.0, 0);
    let sums = r.iter().map(|&r| {
        while let Some(seen) = sorted.get(passed).filter(|seen| seen.distance <= r) {
            if let Some(score) = seen.score {
                let step = survival / (sorted.len() - passed) as f64;
                sum += step * score;
                survival -= step;
            }
            passed += 1;
        }
        sum
    });
    sums.collect()
}
