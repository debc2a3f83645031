//! The distance from each cell to the nearest of a target type, and how the types differ in it.
//!
//! A type is set against the remaining cells, which is random labelling with the target's cells
//! held in place. Shuffling those too would measure mostly how the target is clustered, and that
//! changes with its abundance. Logarithms are compared, since a difference of their means has no
//! bias however rare a type is. A distance of zero has no logarithm, and is left out.

use super::surroundings::Surroundings;
use crate::neighbours::nearest_squares;
use crate::runtime::{filled, Control};
use crate::Result;

/// The cells of one type, if they can be set against others.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Closeness {
    pub cells: f64,
    /// By how much their distances fall short of the remaining cells': a sum of log₂ ratios.
    pub total: f64,
}

/// A sum of logarithms, most of which are saved by multiplying first.
#[derive(Clone, Copy)]
struct LogSum {
    count: usize,
    sum: f64,
    product: f64,
}

impl LogSum {
    const EMPTY: Self = Self { count: 0, sum: 0.0, product: 1.0 };

    #[inline(always)]
    fn add(&mut self, square: f64) {
        if square > 1e-200 && square < f64::INFINITY {
            self.count += 1;
            self.product *= square;
            if !(1e-100..1e100).contains(&self.product) {
                self.sum += libm::log2(std::mem::replace(&mut self.product, 1.0));
            }
        }
    }

    /// The sum of the log₂ of the distances.
    fn total(&self) -> f64 {
        (self.sum + libm::log2(self.product)) / 2.0
    }
}

/// Fills `squares`, in the tree's order, with the squared distance to the nearest other cell of
/// `target`, and returns the closeness of each type to it.
pub(super) fn nearest_of_type<const D: usize>(
    cells: &Surroundings<D>,
    target: usize,
    squares: &mut [f64],
    control: &Control,
) -> Result<Vec<Closeness>> {
    let Surroundings { tree, labels, types } = cells;
    let members = (0..labels.len()).filter(|&cell| usize::from(labels[cell]) == target);
    let own = tree.subset(members, control)?;
    if own.sites.is_empty() {
        squares.fill(f64::INFINITY);
        return Ok(vec![Closeness::default(); *types]);
    }
    nearest_squares(&own, &|cell| tree.sites[cell].point, &[0], f64::INFINITY, squares, control)?;
    let mut sums = vec![LogSum::EMPTY; types + 1];
    // The target's own cells have just found themselves, so they add nothing.
    labels.iter().zip(&*squares).for_each(|(&label, &square)| sums[usize::from(label)].add(square));

    let mut among = filled(0.0, own.sites.len(), control)?;
    nearest_squares(&own, &|cell| own.sites[cell].point, &[1], f64::INFINITY, &mut among, control)?;
    own.sites.iter().zip(among).for_each(|(site, square)| squares[site.index as usize] = square);

    let count: usize = sums.iter().map(|sum| sum.count).sum();
    let all: f64 = sums.iter().map(LogSum::total).sum();
    let closeness = |sum: &LogSum| match count - sum.count {
        0 => Closeness::default(),
        rest => {
            let (cells, usual) = (sum.count as f64, (all - sum.total()) / rest as f64);
            Closeness { cells, total: cells * usual - sum.total() }
        }
    };
    Ok(sums[..*types].iter().map(closeness).collect())
}
