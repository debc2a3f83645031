//! What a chain keeps besides all its points, if they have types or γ has several rings: the points
//! of each type but the first, or all points once more for each inner ring. The count of the first
//! type, or of the outer ring, is what those leave of the count of all.

use super::slots::{Site, Slots};
use crate::geometry::Cuboid;
use crate::model::gibbs::Interaction;
use crate::runtime::Vectors;

/// Powers of each γ are tabulated below this.
const POWERS: usize = 32;

/// Which of the chain's own points a count leaves out.
#[derive(Clone, Copy)]
pub(super) enum Without {
    Nothing,
    /// This one, which lies at the place asked for.
    Here(usize),
    Elsewhere(usize),
}

pub(super) struct Subsets<const D: usize> {
    sets: Vec<Slots<D>>,
    rings: bool,
    /// For each point, its slot in each set that holds it.
    slots: Vec<usize>,
    pub types: Vec<u8>,
    /// For each type, the γ of each set and of the rest, and its powers.
    powers: Vec<[f64; POWERS]>,
    /// The running shares of β, out of 2³², but for the last.
    shares: Vec<u32>,
}

impl<const D: usize> Subsets<D> {
    /// `None` for one type and one ring. `count` must be that of the chain's own slots.
    pub fn new(model: &Interaction, bounds: &Cuboid<D>, count: f64) -> Option<Self> {
        let (types, rings) = (model.betas.len(), model.ranges.len() > 1);
        let sets = if rings { model.ranges.len() } else { types } - 1;
        let range = |set: usize| model.ranges[if rings { set } else { 0 }];
        let gamma = |own: usize, set: usize| match rings {
            true => model.gamma(0, 0, set),
            false => model.gamma(own, (set + 1) % types, 0),
        };
        let powers = (0..types * (sets + 1)).map(|k| gamma(k / (sets + 1), k % (sets + 1)));
        let total: f64 = model.betas.iter().sum();
        let share = |own: usize| model.betas[..own].iter().sum::<f64>() / total * 2f64.powi(32);
        (sets > 0).then(|| Self {
            sets: (0..sets).map(|set| Slots::new(bounds, range(set), 0.0, count)).collect(),
            rings,
            slots: Vec::new(),
            types: Vec::new(),
            powers: powers.map(|own| std::array::from_fn(|k| own.powi(k as i32))).collect(),
            shares: (1..types).map(|own| share(own) as u32).collect(),
        })
    }

    /// A type with a chance in proportion to its β, from uniform `bits`.
    #[inline(always)]
    pub fn draw(&self, bits: u32) -> u8 {
        self.shares.iter().map(|&share| u8::from(bits >= share && share < u32::MAX)).sum()
    }

    #[inline(always)]
    fn holds(&self, set: usize, index: usize) -> bool {
        self.rings || usize::from(self.types[index]) == set + 1
    }

    /// The sets of types have the grid of all points, and those of rings their own.
    #[inline(always)]
    fn site_in(&self, set: usize, site: &Site<D>) -> Site<D> {
        if self.rings {
            self.sets[set].locate(site.point, 1.0)
        } else {
            *site
        }
    }

    /// The product of the γ of a point of the type `own` at `site`, with `total` neighbours.
    #[inline(always)]
    pub fn worth(
        &mut self,
        (own, site): (u8, &Site<D>),
        total: i32,
        without: Without,
        vectors: Vectors,
    ) -> f64 {
        let (sets, mut product, mut counted) = (self.sets.len(), 1.0, 0);
        for set in 0..=sets {
            let count = if set == sets {
                total - counted
            } else {
                let site = self.site_in(set, site);
                let found = match without {
                    Without::Elsewhere(index) if self.holds(set, index) => {
                        self.sets[set]
                            .probe_without(self.slots[index * sets + set], &site, vectors)
                            .0
                    }
                    Without::Here(index) => {
                        self.sets[set].probe(&site, vectors).0 - i32::from(self.holds(set, index))
                    }
                    _ => self.sets[set].probe(&site, vectors).0,
                };
                found - if self.rings { counted } else { 0 }
            };
            counted += count;
            let (powers, count) = (&self.powers[usize::from(own) * (sets + 1) + set], count.max(0));
            product *= powers.get(count as usize).copied().unwrap_or_else(|| powers[1].powi(count));
        }
        product
    }

    #[inline(always)]
    pub fn push(&mut self, own: u8, site: &Site<D>) {
        self.types.push(own);
        self.slots.resize(self.types.len() * self.sets.len(), 0);
        self.enter(self.types.len() - 1, site);
    }

    #[inline(always)]
    pub fn replace(&mut self, index: usize, own: u8, site: &Site<D>) {
        self.leave(index);
        self.types[index] = own;
        self.enter(index, site);
    }

    #[inline(always)]
    pub fn swap_remove(&mut self, index: usize) {
        self.leave(index);
        self.types.swap_remove(index);
        let (sets, end) = (self.sets.len(), self.types.len() * self.sets.len());
        self.slots.copy_within(end.., index * sets);
        self.slots.truncate(end);
    }

    #[inline(always)]
    fn enter(&mut self, index: usize, site: &Site<D>) {
        let sets = self.sets.len();
        for set in 0..sets {
            if self.holds(set, index) {
                let site = self.site_in(set, site);
                self.slots[index * sets + set] = self.sets[set].insert(&site);
            }
        }
    }

    #[inline(always)]
    fn leave(&mut self, index: usize) {
        let sets = self.sets.len();
        for set in 0..sets {
            if self.holds(set, index) {
                self.sets[set].remove(self.slots[index * sets + set]);
            }
        }
    }
}
