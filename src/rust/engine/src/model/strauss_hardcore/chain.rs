//! Metropolis-Hastings samplers: relocation with the number of points fixed, and birth and death
//! with it free (Geyer and Møller 1994).

use rand::Rng;
use rand_distr::Exp1;

use super::slots::{Place, Slots};
use super::StraussHardcore;
use crate::geometry::{difference, norm_squared, Point, Window};
use crate::model::{check_points, Model};
use crate::runtime::{Control, Stream};
use crate::{Error, Result};

/// Proposals do not depend on the state, so they are drawn this many at a time. That keeps the
/// generator's latency out of the loop that decides on them.
const BATCH: usize = 128;
/// Stands for ln 0, and gives zero rather than NaN when no pair is gained or lost.
const FORBIDDEN: f64 = -1e30;

#[derive(Clone, Copy)]
struct Site<const D: usize> {
    point: Point<D>,
    place: Place<D>,
    trend: f64,
}

#[derive(Clone, Copy)]
struct Proposal<const D: usize> {
    site: Site<D>,
    /// Uniform bits that choose an existing point.
    pick: u64,
    /// Minus the logarithm of a uniform number: a step is taken if it loses less log density.
    allowance: f64,
}

pub(super) struct Chain<'a, const D: usize> {
    pub model: &'a StraussHardcore<D>,
    pub window: &'a Window<D>,
    pub control: &'a Control,
    slots: Slots<D>,
    /// Each point, with its slot.
    members: Vec<(Site<D>, usize)>,
    log_gamma: f64,
    /// With the number of points free: its mean without interaction.
    free_count: Option<f64>,
    pairs: i64,
    steps: usize,
    accepted: usize,
}

impl<'a, const D: usize> Chain<'a, D> {
    /// An empty chain that will hold `count` points, or any number.
    pub fn new(
        model: &'a StraussHardcore<D>,
        window: &'a Window<D>,
        count: Option<usize>,
        control: &'a Control,
    ) -> Self {
        let size = count.map_or_else(|| model.typical_count(window), |count| count as f64);
        Self {
            model,
            window,
            control,
            slots: Slots::new(
                window.bounds(),
                model.range,
                model.hardcore,
                size,
                control.vectors(),
            ),
            members: Vec::new(),
            log_gamma: model.gamma.ln().max(FORBIDDEN),
            free_count: count.is_none().then(|| model.free_count(window)),
            pairs: 0,
            steps: 0,
            accepted: 0,
        }
    }

    pub fn count(&self) -> usize {
        self.members.len()
    }

    /// The number of pairs within range.
    pub fn pairs(&self) -> i64 {
        self.pairs
    }

    pub fn accepted(&self) -> usize {
        self.accepted
    }

    pub fn into_points(self) -> Vec<Point<D>> {
        self.members.iter().map(|(site, _)| site.point).collect()
    }

    pub fn clear(&mut self) {
        self.members.drain(..).for_each(|(_, slot)| self.slots.remove(slot));
        self.pairs = 0;
    }

    #[inline(always)]
    fn site(&self, point: Point<D>) -> Site<D> {
        let trend = self.model.trend.as_ref().map_or(0.0, |trend| trend.at(&point));
        Site { point, place: self.slots.locate(&point), trend }
    }

    #[inline(always)]
    fn add(&mut self, site: Site<D>, neighbours: i32) {
        self.members.push((site, self.slots.insert(&site.place)));
        self.pairs += i64::from(neighbours);
    }

    /// Adds `point` unless the hard core forbids it.
    pub fn try_add(&mut self, point: Point<D>) -> bool {
        let site = self.site(point);
        let (neighbours, blocked) = self.control.vectors().run(
            #[inline(always)]
            || self.slots.probe(&site.place),
        );
        if !blocked {
            self.add(site, neighbours);
        }
        !blocked
    }

    pub fn run(&mut self, steps: usize, stream: &mut Stream) -> Result<()> {
        let blank =
            Proposal { site: self.site(self.window.bounds().low()), pick: 0, allowance: 0.0 };
        let mut batch = [blank; BATCH];
        for done in (0..steps).step_by(BATCH) {
            self.control.check()?;
            let batch = &mut batch[..BATCH.min(steps - done)];
            self.control.vectors().run(
                #[inline(always)]
                || {
                    self.propose(batch, stream);
                    if self.free_count.is_some() {
                        self.birth_and_death(batch);
                    } else if !self.members.is_empty() {
                        self.relocate(batch);
                    }
                },
            );
            self.steps += batch.len();
            self.check_runaway()?;
        }
        Ok(())
    }

    #[inline(always)]
    fn propose(&self, batch: &mut [Proposal<D>], stream: &mut Stream) {
        // A local copy of the generator stays in registers.
        let mut local = stream.clone();
        for proposal in batch {
            let site = self.site(self.window.sample(&mut local));
            *proposal = Proposal { site, pick: local.random(), allowance: local.sample(Exp1) };
        }
        *stream = local;
    }

    #[inline(always)]
    fn pick(&self, bits: u64) -> usize {
        ((u128::from(bits) * self.members.len() as u128) >> 64) as usize
    }

    #[inline(always)]
    fn relocate(&mut self, batch: &[Proposal<D>]) {
        let nearby = (1.01 * self.model.range).powi(2);
        for &Proposal { site: new, pick, allowance } in batch {
            let index = self.pick(pick);
            let (old, slot) = self.members[index];
            // The point counts itself.
            let lost = self.slots.probe(&old.place).0 - 1;
            let (gained, blocked) = if norm_squared(&difference(&new.point, &old.point)) > nearby {
                self.slots.probe(&new.place)
            } else {
                self.slots.remove(slot);
                let found = self.slots.probe(&new.place);
                self.members[index].1 = self.slots.insert(&old.place);
                found
            };
            let gain = f64::from(gained - lost) * self.log_gamma + (new.trend - old.trend);
            if !blocked & (gain + allowance >= 0.0) {
                self.slots.remove(self.members[index].1);
                self.members[index] = (new, self.slots.insert(&new.place));
                self.pairs += i64::from(gained - lost);
                self.accepted += 1;
            }
        }
    }

    #[inline(always)]
    fn birth_and_death(&mut self, batch: &[Proposal<D>]) {
        let mass = self.model.beta * self.window.volume();
        let log_gamma = self.log_gamma;
        // The log odds for a pattern of `count` points against the same without `site`.
        let worth = |site: &Site<D>, neighbours: i32, count: usize| {
            (mass / count as f64).ln() + site.trend + f64::from(neighbours) * log_gamma
        };
        for &Proposal { site, pick, allowance } in batch {
            if pick & 1 == 0 {
                let (neighbours, blocked) = self.slots.probe(&site.place);
                if !blocked && worth(&site, neighbours, self.count() + 1) + allowance >= 0.0 {
                    self.add(site, neighbours);
                    self.accepted += 1;
                }
            } else if !self.members.is_empty() {
                let index = self.pick(pick);
                let (old, slot) = self.members[index];
                let neighbours = self.slots.probe(&old.place).0 - 1;
                if allowance >= worth(&old, neighbours, self.count()) {
                    self.slots.remove(slot);
                    self.members.swap_remove(index);
                    self.pairs -= i64::from(neighbours);
                    self.accepted += 1;
                }
            }
        }
    }

    /// In the mean field, attraction raises a dilute pattern's count at most e-fold. Far beyond
    /// that, and with the points in clumps, it grows until the hard core stops it.
    fn check_runaway(&self) -> Result<()> {
        let Some(expected) = self.free_count else { return Ok(()) };
        let count = self.count();
        if count as f64 > 4.0 * expected + 50.0 && self.pairs > 2 * count as i64 {
            return Err(Error::Runaway { count, steps: self.steps, expected });
        }
        check_points(count as f64)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::model::{simulate_many, Simulation};
    use crate::neighbours::smallest_distance;
    use crate::runtime::Seed;
    use crate::testing::{assert_mean, cuboid, square_with_hole};

    fn simulate<const D: usize>(
        model: &StraussHardcore<D>,
        window: &Window<D>,
        count: Option<usize>,
        steps: usize,
    ) -> Vec<Vec<Point<D>>> {
        let settings = Simulation { count, steps: Some(steps) };
        simulate_many(model, window, settings, 2000, Seed::new(1), &Control::default()).unwrap().0
    }

    #[test]
    fn two_points_are_neighbours_as_often_as_the_density_says() {
        // The chance that two uniform points of the unit square are within r.
        let within = |r: f64| PI * r * r - 8.0 / 3.0 * r.powi(3) + r.powi(4) / 2.0;
        for gamma in [0.0, 0.3, 4.0] {
            let model = StraussHardcore::new(1.0, gamma, 0.5, 0.2).unwrap();
            let patterns = simulate(&model, &cuboid([1.0, 1.0]), Some(2), 300);
            let near =
                patterns.iter().map(|p| f64::from(norm_squared(&difference(&p[0], &p[1])) <= 0.25));
            let ring = gamma * (within(0.5) - within(0.2));
            assert_mean(near, ring / (ring + 1.0 - within(0.5)));
        }
    }

    #[test]
    fn births_and_deaths_give_the_exact_count_when_all_points_interact() {
        let model = StraussHardcore::new(6.0, 0.7, 2.0, 0.0).unwrap();
        let weight =
            |n: i32| (1..=n).map(|k| 6.0 / f64::from(k) * 0.7f64.powi(k - 1)).product::<f64>();
        let mean = (0..30).map(|n| f64::from(n) * weight(n)).sum::<f64>()
            / (0..30).map(weight).sum::<f64>();
        assert_mean(
            simulate(&model, &cuboid([1.0; 2]), None, 500).iter().map(|p| p.len() as f64),
            mean,
        );
        let model = StraussHardcore::new(6.0, 0.7, 2.0, 0.0).unwrap();
        assert_mean(
            simulate(&model, &cuboid([1.0; 3]), None, 500).iter().map(|p| p.len() as f64),
            mean,
        );
    }

    #[test]
    fn points_stay_in_the_window_and_out_of_the_hard_core() {
        let (window, control) = (square_with_hole(), Control::default());
        let model = StraussHardcore::new(0.5, 1.1, 2.0, 1.0).unwrap();
        for count in [None, Some(40)] {
            for points in simulate(&model, &window, count, 1000) {
                assert!(points.iter().all(|point| window.contains(point)));
                assert!(smallest_distance(&points, &control).unwrap() > 1.0);
            }
        }
    }
}
