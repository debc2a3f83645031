//! The pairs within reach, a block at a time and with their weights.

use super::interface::Subset;
use crate::geometry::{IsotropicWeights, Point, TranslationWeights, Window};
use crate::neighbours::{Block, Candidates, Grid, Partners, Scan, CENTRES};
use crate::runtime::{Control, Record};
use crate::Result;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Correction {
    None,
    Border,
    Translation,
    Isotropic,
}

impl Correction {
    pub fn read(record: &impl Record) -> Result<Self> {
        let options = [
            ("none", Self::None),
            ("border", Self::Border),
            ("translate", Self::Translation),
            ("isotropic", Self::Isotropic),
        ];
        record.choice("correction", &options)
    }
}

/// Points made ready for a sweep.
pub(super) struct Cloud<const D: usize> {
    pub grid: Grid<D>,
    /// As in `Subset`, but in the grid's order.
    masses: Option<Vec<f64>>,
    pub factor: f64,
}

impl<const D: usize> Cloud<D> {
    pub fn new(points: &[Point<D>], reach: f64) -> Self {
        Self { grid: Grid::new(points, reach), masses: None, factor: 1.0 }
    }

    pub fn of(subset: &Subset<D>, reach: f64) -> Self {
        let grid = Grid::new(&subset.points, reach);
        let sorted = |own: &Vec<f64>| grid.originals().iter().map(|&k| own[k as usize]).collect();
        Self { masses: subset.masses.as_ref().map(sorted), grid, factor: subset.factor }
    }

    pub fn len(&self) -> usize {
        self.grid.originals().len()
    }

    pub fn is_weighted(&self) -> bool {
        self.masses.is_some()
    }

    #[inline(always)]
    pub fn mass(&self, index: usize) -> f64 {
        self.masses.as_ref().map_or(1.0, |masses| masses[index])
    }
}

pub(super) struct Sweep<'a, const D: usize> {
    pub window: &'a Window<D>,
    pub correction: Correction,
    pub reach: f64,
    translation: Option<TranslationWeights<D>>,
}

impl<'a, const D: usize> Sweep<'a, D> {
    pub fn new(
        window: &'a Window<D>,
        correction: Correction,
        reach: f64,
        control: &Control,
    ) -> Result<Self> {
        if correction == Correction::Isotropic {
            IsotropicWeights::check(window)?;
        }
        let translation = (correction == Correction::Translation)
            .then(|| TranslationWeights::new(window, reach, control))
            .transpose()?;
        Ok(Self { window, correction, reach, translation })
    }

    /// Translation weights are symmetric, so a pair within one cloud is visited only once.
    pub fn symmetric(&self) -> bool {
        matches!(self.correction, Correction::None | Correction::Translation)
    }

    /// Hands `sink` the candidate pairs from the `centres` of one cloud to the points of another,
    /// or of the same one. They have their `ends` if that is asked for.
    pub fn run(
        &self,
        [from, to]: [&Cloud<D>; 2],
        centres: &mut dyn Iterator<Item = usize>,
        with_ends: bool,
        sink: &mut dyn FnMut(Candidates),
        control: &Control,
    ) -> Result<()> {
        let partners = match (std::ptr::eq(from, to), self.symmetric()) {
            (true, true) => Partners::Later,
            (true, false) => Partners::Others,
            (false, _) => Partners::All,
        };
        let in_cuboid = self.translation.as_ref().and_then(TranslationWeights::in_cuboid);
        let keys = self.translation.as_ref().and_then(TranslationWeights::keys);
        let with_ends = with_ends || to.is_weighted();
        let vectors = control.vectors();
        let finish: &mut dyn FnMut(Candidates) = &mut |pairs: Candidates| {
            if let Some(weights) = &self.translation {
                vectors.run(
                    #[inline(always)]
                    || weights.look_up(pairs.weights),
                );
            }
            if let (Some(from), Some(to)) = (&from.masses, &to.masses) {
                for (weight, ends) in pairs.weights.iter_mut().zip(pairs.ends) {
                    *weight *= from[ends.centre()] * to[ends.neighbour()];
                }
            }
            sink(pairs);
        };
        let scan = Scan { from: &from.grid, to: &to.grid, partners, with_ends, vectors };
        let scan =
            |waiting: &mut Vec<usize>, block: &mut Block, visit: &mut dyn FnMut(Candidates)| {
                match (in_cuboid, keys) {
                    (Some(weigh), _) => scan.append(waiting, block, weigh, visit),
                    (None, Some(keys)) => scan.append(waiting, block, keys, visit),
                    (None, None) => scan.append(waiting, block, |_| 1.0, visit),
                }
                waiting.clear();
            };
        let mut circles = (self.correction == Correction::Isotropic)
            .then(|| IsotropicWeights::new(self.window, self.reach));
        let (block, waiting) = (&mut Block::default(), &mut Vec::with_capacity(CENTRES));
        for index in centres {
            control.check()?;
            let cut = circles.as_mut().and_then(|circles| {
                let cut = vectors.run(
                    #[inline(always)]
                    || circles.centre_on(&from.grid.point(index)),
                );
                cut.then_some(circles)
            });
            let Some(circles) = cut else {
                waiting.push(index);
                if waiting.len() == CENTRES {
                    scan(waiting, block, finish);
                }
                continue;
            };
            // These weights hold for one centre, so its pairs share no block with others.
            scan(waiting, block, finish);
            block.flush(&mut *finish);
            waiting.push(index);
            let mut weigh = |pairs: Candidates| {
                vectors.run(
                    #[inline(always)]
                    || circles.apply(pairs.squared_distances, pairs.weights),
                );
                finish(pairs);
            };
            scan(waiting, block, &mut weigh);
            block.flush(weigh);
        }
        scan(waiting, block, finish);
        block.flush(finish);
        Ok(())
    }
}
