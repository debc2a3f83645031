//! Metropolis-Hastings samplers: relocation with the number of points fixed, and birth and death
//! with it free (Geyer and Møller 1994).

use super::process::{Process, StraussHardcore};
use super::proposals::{least_refused, Proposal, Proposals, BATCH};
use super::slots::{Site, Slots};
use super::subsets::{Subsets, Without};
use crate::error::check_size;
use crate::geometry::{Point, Raster, Window};
use crate::model::interface::Scene;
use crate::runtime::{check_memory, Control, Stream, Vectors};
use crate::{Error, Result};

/// Powers of γ are tabulated for the exponents of an `i8`, by its bits.
const TABLE: usize = 256;
/// Keeps products of activities finite.
const TREND_LIMIT: f64 = 300.0;

pub(super) struct Chain<'a, const D: usize> {
    pub model: &'a StraussHardcore<D>,
    pub window: &'a Window<D>,
    pub control: &'a Control,
    trend: Option<&'a Raster<D>>,
    slots: Slots<D>,
    /// The slot of each point.
    members: Vec<usize>,
    subsets: Option<Subsets<D>>,
    kept: &'a [u8],
    powers: [f64; TABLE],
    /// Without a trend, a move that gains so many pairs is accepted for a lower `chance`.
    chances: [u64; TABLE],
    /// With the number of points free: its mean without interaction.
    free_count: Option<f64>,
    steps: usize,
    accepted: usize,
}

impl<'a, const D: usize> Chain<'a, D> {
    /// An empty chain.
    pub fn new(process: &'a Process<'a, D>) -> Result<Self> {
        let (model, window) = (process.model, &process.region);
        let Scene { settings, control, .. } = process.scene;
        let size = process.scene.count_or(process.typical_count);
        check_chain_size(size)?;
        let sets = model.interaction.betas.len() * model.interaction.ranges.len();
        check_memory("The chain", 300.0 * size * sets as f64, "Simulate a smaller window.")?;
        let powers = std::array::from_fn(|index| model.gamma.powi(i32::from(index as i8)));
        Ok(Self {
            model,
            window,
            control,
            trend: process.trend.as_ref(),
            slots: Slots::new(window.bounds(), model.range, model.exclusion(), size),
            members: Vec::new(),
            subsets: Subsets::new(&model.interaction, window.bounds(), size),
            kept: &process.kept,
            powers,
            chances: powers.map(least_refused),
            free_count: settings.count.is_none().then_some(process.free_count),
            steps: 0,
            accepted: 0,
        })
    }

    pub fn count(&self) -> usize {
        self.members.len()
    }

    /// The number of pairs within range.
    pub fn pairs(&self) -> i64 {
        let neighbours = |&slot| i64::from(self.slots.neighbours(slot, Vectors::PORTABLE));
        self.members.iter().map(neighbours).sum::<i64>() / 2
    }

    pub fn accepted(&self) -> usize {
        self.accepted
    }

    pub fn points(&self) -> Vec<Point<D>> {
        self.members.iter().map(|&slot| self.slots.site(slot).point).collect()
    }

    /// Empty if there is one type.
    pub fn types(&self) -> Vec<u8> {
        let typed = self.subsets.as_ref().filter(|_| self.model.interaction.betas.len() > 1);
        typed.map(|subsets| subsets.types.clone()).unwrap_or_default()
    }

    pub fn clear(&mut self) {
        if let Some(subsets) = &mut self.subsets {
            (0..self.members.len()).rev().for_each(|index| subsets.swap_remove(index));
        }
        self.members.drain(..).for_each(|slot| self.slots.remove(slot));
    }

    #[inline(always)]
    fn power(&self, pairs: i32) -> f64 {
        let tabulated = |pairs: i8| self.powers[usize::from(pairs as u8)];
        i8::try_from(pairs).map_or_else(|_| self.model.gamma.powi(pairs), tabulated)
    }

    fn activity(&self, point: &Point<D>) -> f64 {
        let Some(trend) = self.trend else { return 1.0 };
        // Beyond its frame, a trend keeps its value at the edge.
        let (low, high) = (trend.frame().low(), trend.frame().high());
        let place = std::array::from_fn(|axis| point[axis].max(low[axis]).min(high[axis]));
        trend.at(&place).clamp(-TREND_LIMIT, TREND_LIMIT).exp()
    }

    /// Adds `point` unless the hard core forbids it.
    pub fn try_add(&mut self, point: Point<D>) -> bool {
        let site = self.slots.locate(point, self.activity(&point));
        let (_, blocked) = self.slots.probe(&site, Vectors::PORTABLE);
        if !blocked {
            if let Some(subsets) = &mut self.subsets {
                // The golden ratio spreads the types of a start evenly.
                let even = subsets.draw((self.members.len() as u32).wrapping_mul(0x9E37_79B9));
                subsets.push(self.kept.get(self.members.len()).copied().unwrap_or(even), &site);
            }
            self.members.push(self.slots.insert(&site));
        }
        !blocked
    }

    pub fn run(&mut self, steps: usize, stream: &mut Stream) -> Result<()> {
        let batch = &mut Proposals::new();
        for done in (0..steps).step_by(BATCH) {
            self.control.check()?;
            self.propose(steps - done, batch, stream);
            self.control.vectors().run_with(
                #[inline(always)]
                |vectors| {
                    if self.subsets.is_some() {
                        self.mixed(batch, vectors);
                    } else if self.free_count.is_some() {
                        self.birth_and_death(batch, vectors);
                    } else if !self.members.is_empty() {
                        self.relocate(batch, vectors);
                    }
                },
            );
            self.steps += batch.len();
            self.check_runaway()?;
        }
        Ok(())
    }

    fn propose(&self, most: usize, batch: &mut Proposals<D>, stream: &mut Stream) {
        self.control.vectors().run(
            #[inline(always)]
            || batch.draw(most, *self.window.bounds(), &self.slots, stream),
        );
        if !self.window.is_box() || self.trend.is_some() {
            for k in 0..batch.len() {
                let point = batch.get(k).site.point;
                let inside = self.window.is_box() || self.window.contains(&point);
                let point = if inside { point } else { self.window.sample(stream) };
                batch.set(k, self.slots.locate(point, self.activity(&point)));
            }
        }
    }

    #[inline(always)]
    fn relocate(&mut self, batch: &Proposals<D>, vectors: Vectors) {
        let mut step = 0;
        while step < batch.len() {
            let Self { slots, members, powers, chances, .. } = self;
            // One layer has at most 64 slots around a place, so the tables reach.
            let accepted;
            (step, accepted) = if self.trend.is_some() {
                let accepts = |proposal: &Proposal<D>, pairs: u8, old: &Site<D>| {
                    let worth = powers[usize::from(pairs)] * proposal.site.activity;
                    proposal.accepts(worth, old.activity)
                };
                slots.move_while_ordinary(members, (batch, step), accepts, vectors)
            } else {
                let accepts = |proposal: &Proposal<D>, pairs: u8, _: &Site<D>| {
                    u64::from(proposal.chance) < chances[usize::from(pairs)]
                };
                slots.move_while_ordinary(members, (batch, step), accepts, vectors)
            };
            self.accepted += accepted;
            while step < batch.len() {
                self.relocate_one(&batch.get(step), vectors);
                step += 1;
                if self.slots.layers == 1 {
                    break;
                }
            }
        }
    }

    #[inline(always)]
    fn relocate_one(&mut self, proposal: &Proposal<D>, vectors: Vectors) {
        let index = proposal.choose(self.members.len());
        let (new, slot) = (&proposal.site, self.members[index]);
        let lost = self.slots.neighbours(slot, vectors);
        let (gained, blocked) = self.slots.probe_without(slot, new, vectors);
        let worth = self.power(gained - lost) * new.activity;
        if !blocked & proposal.accepts(worth, self.slots.site(slot).activity) {
            self.members[index] = self.slots.relocate(slot, new);
            self.accepted += 1;
        }
    }

    #[inline(always)]
    fn birth_and_death(&mut self, batch: &Proposals<D>, vectors: Vectors) {
        let mass = self.model.beta * self.window.volume();
        for k in 0..batch.len() {
            let proposal = batch.get(k);
            let count = self.count();
            if proposal.chance & 1 == 0 {
                let (neighbours, blocked) = self.slots.probe(&proposal.site, vectors);
                let worth = mass * proposal.site.activity * self.power(neighbours);
                if !blocked && proposal.accepts(worth, (count + 1) as f64) {
                    self.members.push(self.slots.insert(&proposal.site));
                    self.accepted += 1;
                }
            } else if count > 0 {
                let index = proposal.choose(count);
                let slot = self.members[index];
                let neighbours = self.slots.neighbours(slot, vectors);
                let worth = mass * self.slots.site(slot).activity * self.power(neighbours);
                if proposal.accepts(count as f64, worth) {
                    self.slots.remove(slot);
                    self.members.swap_remove(index);
                    self.accepted += 1;
                }
            }
        }
    }

    /// Either kind of step, with several types or rings. A new type is proposed by its share of β.
    #[inline(always)]
    fn mixed(&mut self, batch: &Proposals<D>, vectors: Vectors) {
        let Self { subsets: Some(subsets), slots, members, .. } = self else { return };
        let (free, mass) = (self.free_count.is_some(), self.model.beta * self.window.volume());
        for k in 0..batch.len() {
            let proposal = batch.get(k);
            let (count, new) = (members.len(), &proposal.site);
            if free && proposal.chance & 1 == 0 {
                let ((total, blocked), own) =
                    (slots.probe(new, vectors), subsets.draw(proposal.pick));
                if blocked {
                    continue;
                }
                let worth = subsets.worth((own, new), total, Without::Nothing, vectors);
                if proposal.accepts(mass * new.activity * worth, (count + 1) as f64) {
                    members.push(slots.insert(new));
                    subsets.push(own, new);
                    self.accepted += 1;
                }
            } else if count > 0 {
                let index = proposal.choose(count);
                let (slot, own) = (members[index], subsets.types[index]);
                let (old, total) = (*slots.site(slot), slots.neighbours(slot, vectors));
                let before =
                    old.activity * subsets.worth((own, &old), total, Without::Here(index), vectors);
                if !free {
                    let (total, blocked) = slots.probe_without(slot, new, vectors);
                    let next = self.kept.get(index).copied();
                    let next = next.unwrap_or_else(|| subsets.draw(proposal.spare(count)));
                    let after =
                        subsets.worth((next, new), total, Without::Elsewhere(index), vectors);
                    if !blocked && proposal.accepts(new.activity * after, before) {
                        members[index] = slots.relocate(slot, new);
                        subsets.replace(index, next, new);
                        self.accepted += 1;
                    }
                } else if proposal.accepts(count as f64, mass * before) {
                    slots.remove(members.swap_remove(index));
                    subsets.swap_remove(index);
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
        // Counting the pairs takes a pass over all points, so it is done once a sweep.
        let due = self.steps % count.max(BATCH) < BATCH;
        if due && count as f64 > 4.0 * expected + 50.0 && self.pairs() > 2 * count as i64 {
            return Err(Error::Runaway { count, steps: self.steps, expected });
        }
        check_chain_size(count as f64)
    }
}

fn check_chain_size(count: f64) -> Result<()> {
    let cure = "Check that model and window use the same unit, or simulate a smaller window.";
    check_size("The number of points in a chain", count, 1e7, cure)?;
    check_memory("The chain", 300.0 * count, cure)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::geometry::{difference, norm_squared, Cells, Pattern};
    use crate::model::gibbs::Interaction;
    use crate::model::{Model, Simulation};
    use crate::neighbours::smallest_distance;
    use crate::runtime::Seed;
    use crate::testing::{assert_mean, cuboid, simulations, square_with_hole};

    fn simulate<const D: usize>(
        model: &StraussHardcore<D>,
        window: &Window<D>,
        count: Option<usize>,
        steps: usize,
    ) -> Vec<Vec<Point<D>>> {
        simulations(model, window, count, Some(steps), 2000, 1)
    }

    fn takes_the_steps_of_the_plain_rule<const D: usize>(gamma: f64, range: f64) {
        let model = StraussHardcore::new(1.0, gamma, range, range / 5.0).unwrap();
        let image = Pattern::new(Vec::new(), cuboid([1.0; D])).unwrap();
        let settings = Simulation { count: Some(60), steps: None };
        let [best, portable, plain] = [0, 1, 2].map(|way| {
            let control = Control::new(if way == 0 { Vectors::best() } else { Vectors::PORTABLE });
            let process = Process::new(&model, Scene::new(&image, settings, &control)).unwrap();
            let (stream, batch) = (&mut Seed::new(1).stream(), &mut Proposals::new());
            let mut chain = Chain::new(&process).unwrap();
            while chain.count() < 60 {
                chain.try_add(image.window.sample(stream));
            }
            for _ in 0..200 {
                if way < 2 {
                    chain.run(BATCH, stream).unwrap();
                } else {
                    chain.propose(BATCH, batch, stream);
                    (0..BATCH).for_each(|k| chain.relocate_one(&batch.get(k), Vectors::PORTABLE));
                }
            }
            (chain.points(), chain.accepted())
        });
        assert!(plain.1 > 200);
        assert_eq!([&best, &portable], [&plain; 2]);
    }

    #[test]
    fn the_fast_loop_takes_the_steps_of_the_plain_rule() {
        // The longer ranges and the attraction fill cells, so that layers come and go.
        for (gamma, range) in [(0.0, 0.05), (0.5, 0.1), (0.9, 0.16), (1.3, 0.1)] {
            takes_the_steps_of_the_plain_rule::<2>(gamma, range);
            takes_the_steps_of_the_plain_rule::<3>(gamma, 2.0 * range);
        }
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
    fn two_points_lie_in_each_ring_as_often_as_the_density_says() {
        let within = |r: f64| PI * r * r - 8.0 / 3.0 * r.powi(3) + r.powi(4) / 2.0;
        let (gammas, ranges) = (vec![0.2, 3.0, 0.6], vec![0.25, 0.4, 0.7]);
        let own =
            Interaction { betas: vec![1.0], gammas, ranges, hardcore: 0.1, ..Default::default() };
        let edges = [0.1, 0.25, 0.4, 0.7];
        let weights = [0, 1, 2].map(|k| own.gammas[k] * (within(edges[k + 1]) - within(edges[k])));
        let model = StraussHardcore::general(own, false).unwrap();
        let patterns = simulate(&model, &cuboid([1.0, 1.0]), Some(2), 300);
        for (ring, weight) in edges.windows(2).zip(weights) {
            let distances = patterns.iter().map(|p| norm_squared(&difference(&p[0], &p[1])).sqrt());
            let total = weights.iter().sum::<f64>() + 1.0 - within(0.7);
            assert_mean(distances.map(|d| f64::from(ring[0] < d && d <= ring[1])), weight / total);
        }
    }

    #[test]
    fn each_type_has_its_exact_count_when_all_points_interact() {
        let (betas, gammas) = (vec![3.0, 5.0], vec![0.9, 0.6, 0.7]);
        let own = Interaction { betas, gammas, ranges: vec![2.0], ..Default::default() };
        let model = StraussHardcore::general(own, false).unwrap();
        let alone = |n: i32, beta: f64, gamma: f64| {
            (1..=n).map(|k| beta / f64::from(k) * gamma.powi(k - 1)).product::<f64>()
        };
        let weight =
            |(a, b): (i32, i32)| alone(a, 3.0, 0.9) * alone(b, 5.0, 0.7) * 0.6f64.powi(a * b);
        let (image, control) =
            (Pattern::new(Vec::new(), cuboid([1.0; 3])).unwrap(), Control::default());
        for count in [None, Some(5)] {
            let all = (0..400).map(|k| (k / 20, k % 20));
            let all = all.filter(|(a, b)| count.is_none_or(|count| (a + b) as usize == count));
            let mean = all.clone().map(|own| f64::from(own.1) * weight(own)).sum::<f64>()
                / all.map(weight).sum::<f64>();
            let scene = Scene::new(&image, Simulation { count, steps: Some(1000) }, &control);
            let drawn =
                model.prepare(scene).unwrap().many(0..2000, Seed::new(1), &control).unwrap();
            let second = |own: &Cells<3>| own.types.iter().map(|&own| f64::from(own)).sum();
            assert_mean(drawn.iter().map(second), mean);
        }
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
