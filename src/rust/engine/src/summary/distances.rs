//! The distribution of the distance to the nearest point: from a point of the pattern (G), or
//! from a fixed location (F). The boundary censors it (Baddeley and Gill 1997).

use rayon::prelude::*;

use super::interface::{Curve, Function, Subset, Summaries, Summary, Transform, TypePair};
use crate::error::check_size;
use crate::geometry::{ball_volume, lattice, Point, Window};
use crate::neighbours::{nearest_squares, Tree};
use crate::runtime::{check_memory, collect, filled, sort, Control, Record};
use crate::Result;

const MIN_TASK: usize = 2048;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Censoring {
    Ignored,
    ReducedSample,
    KaplanMeier,
}

/// G, F, or with both their ratio J.
pub(super) struct Nearest {
    pub from_points: bool,
    pub locations: Option<usize>,
    pub censoring: Censoring,
}

impl Nearest {
    pub fn read(record: &impl Record) -> Result<Self> {
        let options = [
            ("none", Censoring::Ignored),
            ("rs", Censoring::ReducedSample),
            ("km", Censoring::KaplanMeier),
        ];
        Ok(Self {
            from_points: record.text("name")? != "F",
            locations: record.optional("locations", Record::count)?,
            censoring: record.choice("correction", &options)?,
        })
    }
}

impl<const D: usize> Function<D> for Nearest {
    fn prepare<'a>(
        &self,
        r: &'a [f64],
        window: &'a Window<D>,
        control: &Control,
    ) -> Result<Summaries<'a, D>> {
        let from = |locations| -> Box<dyn Summary<D>> {
            Box::new(NearestDistances { r, window, censoring: self.censoring, locations })
        };
        let mut summaries = Vec::from_iter(self.from_points.then(|| from(None)));
        if let Some(count) = self.locations {
            check_size("The number of locations", count as f64, 1e8, "Ask for fewer.")?;
            check_memory("The locations", 80.0 * count as f64, "Ask for fewer.")?;
            let places = lattice(window, count).into_par_iter().with_min_len(MIN_TASK);
            let locations = places.map(|place| {
                let boundary = window.boundary_distance_up_to(&place, r[r.len() - 1]);
                control.check().map(|()| (place, boundary))
            });
            summaries.push(from(Some(locations.collect::<Result<_>>()?)));
        }
        Ok(summaries)
    }

    fn poisson(&self, r: f64, intensity: f64) -> f64 {
        match Function::<D>::transform(self) {
            Transform::SurvivalRatio => 1.0,
            _ => -(-intensity * ball_volume::<D>(r)).exp_m1(),
        }
    }

    fn transform(&self) -> Transform {
        if self.from_points && self.locations.is_some() {
            Transform::SurvivalRatio
        } else {
            Transform::Identity
        }
    }
}

struct NearestDistances<'a, const D: usize> {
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

impl<const D: usize> NearestDistances<'_, D> {
    /// The distribution of the distances to the points of `to`, from those of `from`, which may be
    /// the same tree, or else from the fixed locations.
    fn distribution(&self, from: &Tree<D>, to: &Tree<D>, control: &Control) -> Result<Curve> {
        let (reach, same) = (self.r[self.r.len() - 1], std::ptr::eq(from, to));
        let count = self.locations.as_ref().map_or(from.sites.len(), Vec::len);
        let size = if self.locations.is_some() { self.window.volume() } else { count as f64 };
        if self.locations.is_none() && (count == 0 || to.sites.len() <= usize::from(same)) {
            let size = if same { size } else { 0.0 };
            return Ok(Curve { values: vec![f64::NAN; self.r.len()], size, power: 1 });
        }
        let known = |index: usize| self.locations.as_ref().map(|locations| locations[index]);
        let place = |index| known(index).map_or_else(|| from.sites[index].point, |known| known.0);
        let rank = usize::from(same && self.locations.is_none());
        let mut squares = filled(0.0, count, control)?;
        nearest_squares(to, &place, &[rank], reach, &mut squares, control)?;
        let observation = |index: usize| {
            let (known, place, nearest) = (known(index), place(index), squares[index].sqrt());
            let boundary = match (self.censoring, known) {
                (Censoring::Ignored, _) => f64::INFINITY,
                (_, Some((_, boundary))) => boundary,
                // Only the lesser of the two distances counts.
                (Censoring::KaplanMeier, _) => {
                    self.window.boundary_distance_up_to(&place, nearest.min(reach))
                }
                _ => self.window.boundary_distance_up_to(&place, reach),
            };
            Observation { nearest, boundary }
        };
        let advance = control.count_if_outermost(count);
        let mut observations = filled(Observation { nearest: 0.0, boundary: 0.0 }, count, control)?;
        observations.par_chunks_mut(MIN_TASK).enumerate().try_for_each(|(task, chunk)| {
            chunk
                .iter_mut()
                .enumerate()
                .for_each(|(k, slot)| *slot = observation(task * MIN_TASK + k));
            advance(chunk.len());
            control.check()
        })?;
        let values = match self.censoring {
            Censoring::KaplanMeier => kaplan_meier(&observations, self.r, control)?,
            _ => reduced_sample(&observations, self.r),
        };
        Ok(Curve { values, size, power: 1 })
    }
}

impl<const D: usize> Summary<D> for NearestDistances<'_, D> {
    fn estimate(
        &self,
        types: &[Subset<D>],
        pairs: &[TypePair],
        control: &Control,
    ) -> Result<Vec<Curve>> {
        let trees: Vec<Tree<D>> =
            types.iter().map(|own| Tree::new(&own.points, control)).collect::<Result<_>>()?;
        pairs
            .iter()
            .map(|&[from, to]| self.distribution(&trees[from], &trees[to], control))
            .collect()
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
fn kaplan_meier(observations: &[Observation], r: &[f64], control: &Control) -> Result<Vec<f64>> {
    // Non-negative doubles sort like their bits. The freed sign bit moves to the end and marks
    // censoring, which thus comes after an event at the same distance.
    let key = |seen: &Observation| {
        seen.nearest.min(seen.boundary).to_bits() << 1 | u64::from(seen.nearest > seen.boundary)
    };
    let mut keys = collect(observations.iter().map(key), control)?;
    sort(&mut keys, control)?;
    let (mut survival, mut passed) = (1.0, 0);
    let distribution = r.iter().map(|&r| {
        while passed < keys.len() && f64::from_bits(keys[passed] >> 1) <= r {
            let event = 1 - (keys[passed] & 1);
            survival *= 1.0 - event as f64 / (keys.len() - passed) as f64;
            passed += 1;
        }
        1.0 - survival
    });
    Ok(distribution.collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_estimators_match_a_worked_example() {
        let observations = [(1.0, 5.0), (3.0, 2.0), (2.0, 2.0), (4.0, 9.0)]
            .map(|(nearest, boundary)| Observation { nearest, boundary });
        let (r, control) = ([0.0, 1.0, 2.0, 3.0, 4.0], Control::default());
        assert_eq!(kaplan_meier(&observations, &r, &control).unwrap(), [0.0, 0.25, 0.5, 0.5, 1.0]);
        assert_eq!(reduced_sample(&observations, &r), [0.0, 0.25, 0.5, 0.5, 1.0]);
        let observations = [(1.0, 1.5), (3.0, 9.0), (5.0, 9.0)]
            .map(|(nearest, boundary)| Observation { nearest, boundary });
        assert!(
            (kaplan_meier(&observations, &[3.0], &control).unwrap()[0] - 2.0 / 3.0).abs() < 1e-15
        );
        assert_eq!(reduced_sample(&observations, &[3.0]), [0.5]);
    }
}
