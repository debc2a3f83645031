//! The distribution of the distance to the nearest point: from a point of the pattern (G), or
//! from a fixed location (F). The boundary censors it (Baddeley and Gill 1997).

use rayon::prelude::*;

use super::{Curve, Summary};
use crate::geometry::{lattice, Point, Window};
use crate::neighbours::Tree;
use crate::runtime::Control;
use crate::Result;

const MIN_TASK: usize = 2048;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Censoring {
    Ignored,
    ReducedSample,
    KaplanMeier,
}

pub(super) struct NearestDistances<'a, const D: usize> {
    r: &'a [f64],
    window: &'a Window<D>,
    censoring: Censoring,
    /// For F, the fixed locations and their distances to the boundary.
    locations: Option<Vec<(Point<D>, f64)>>,
}

#[derive(Clone, Copy)]
struct Observation {
    nearest: f64,
    boundary: f64,
}

impl<'a, const D: usize> NearestDistances<'a, D> {
    pub fn from_points(r: &'a [f64], window: &'a Window<D>, censoring: Censoring) -> Self {
        Self { r, window, censoring, locations: None }
    }

    pub fn from_lattice(
        r: &'a [f64],
        window: &'a Window<D>,
        censoring: Censoring,
        count: usize,
        control: &Control,
    ) -> Result<Self> {
        let locations = lattice(window, count)
            .into_par_iter()
            .with_min_len(MIN_TASK)
            .map(|place| control.check().map(|()| (place, window.boundary_distance(&place))));
        Ok(Self { r, window, censoring, locations: Some(locations.collect::<Result<_>>()?) })
    }

    fn observe(&self, points: &[Point<D>], control: &Control) -> Result<Vec<Observation>> {
        let tree = Tree::new(points, control)?;
        let count = self.locations.as_ref().map_or(points.len(), Vec::len);
        let observation = |index: usize| match &self.locations {
            Some(locations) => {
                let (place, boundary) = locations[index];
                Observation { nearest: tree.nearest(&place, None), boundary }
            }
            None => {
                let point = &tree.points()[index];
                let boundary = self.window.boundary_distance(point);
                Observation { nearest: tree.nearest(point, Some(index)), boundary }
            }
        };
        let advance = control.count_if_outermost(count);
        let mut observations = vec![Observation { nearest: 0.0, boundary: 0.0 }; count];
        observations.par_chunks_mut(MIN_TASK).enumerate().try_for_each(|(task, chunk)| {
            chunk
                .iter_mut()
                .enumerate()
                .for_each(|(k, slot)| *slot = observation(task * MIN_TASK + k));
            advance(chunk.len());
            control.check()
        })?;
        Ok(observations)
    }
}

impl<const D: usize> Summary<D> for NearestDistances<'_, D> {
    fn estimate(&self, points: &[Point<D>], control: &Control) -> Result<Curve> {
        let values = if self.locations.is_none() && points.len() < 2 {
            vec![f64::NAN; self.r.len()]
        } else {
            let mut observations = self.observe(points, control)?;
            if self.censoring == Censoring::Ignored {
                observations.iter_mut().for_each(|seen| seen.boundary = f64::INFINITY);
            }
            match self.censoring {
                Censoring::KaplanMeier => kaplan_meier(&observations, self.r),
                _ => reduced_sample(&observations, self.r),
            }
        };
        let size =
            if self.locations.is_some() { self.window.volume() } else { points.len() as f64 };
        Ok(Curve { values, size, power: 1 })
    }
}

/// Among the observations at least r from the boundary, the share with a point within r.
fn reduced_sample(observations: &[Observation], r: &[f64]) -> Vec<f64> {
    let mut changes = vec![[0i64; 2]; r.len() + 1];
    for seen in observations {
        let end = r.partition_point(|&r| r <= seen.boundary);
        changes[r.partition_point(|&r| r < seen.nearest).min(end)][0] += 1;
        changes[end][0] -= 1;
        changes[end][1] -= 1;
    }
    let (mut hits, mut eligible) = (0, observations.len() as i64);
    let shares = changes[..r.len()].iter().map(|change| {
        hits += change[0];
        eligible += change[1];
        hits as f64 / eligible as f64
    });
    shares.collect()
}

/// The product-limit estimate over the exact distances, so it does not depend on the grid.
fn kaplan_meier(observations: &[Observation], r: &[f64]) -> Vec<f64> {
    // Non-negative doubles sort like their bits. The freed sign bit moves to the end and marks
    // censoring, which thus comes after an event at the same distance.
    let key = |seen: &Observation| {
        seen.nearest.min(seen.boundary).to_bits() << 1 | u64::from(seen.nearest > seen.boundary)
    };
    let mut keys: Vec<u64> = observations.iter().map(key).collect();
    keys.par_sort_unstable();
    let (mut survival, mut passed) = (1.0, 0);
    let distribution = r.iter().map(|&r| {
        while passed < keys.len() && f64::from_bits(keys[passed] >> 1) <= r {
            let event = 1 - (keys[passed] & 1);
            survival *= 1.0 - event as f64 / (keys.len() - passed) as f64;
            passed += 1;
        }
        1.0 - survival
    });
    distribution.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_estimators_match_a_worked_example() {
        let observations = [(1.0, 5.0), (3.0, 2.0), (2.0, 2.0), (4.0, 9.0)]
            .map(|(nearest, boundary)| Observation { nearest, boundary });
        let r = [0.0, 1.0, 2.0, 3.0, 4.0];
        assert_eq!(kaplan_meier(&observations, &r), [0.0, 0.25, 0.5, 0.5, 1.0]);
        assert_eq!(reduced_sample(&observations, &r), [0.0, 0.25, 0.5, 0.5, 1.0]);
        let observations = [(1.0, 1.5), (3.0, 9.0), (5.0, 9.0)]
            .map(|(nearest, boundary)| Observation { nearest, boundary });
        assert!((kaplan_meier(&observations, &[3.0])[0] - 2.0 / 3.0).abs() < 1e-15);
        assert_eq!(reduced_sample(&observations, &[3.0]), [0.5]);
    }
}
