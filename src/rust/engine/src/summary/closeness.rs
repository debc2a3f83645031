//! The distance from each cell to the nearest of a type, against that under random labelling.
//!
//! Logarithms of distances are compared, since a difference of their means has no bias however rare
//! the types are. A distance of zero has no logarithm, and is left out on both sides.

use rand::seq::index::sample;
use rand::Rng;

use super::surroundings::Surroundings;
use crate::neighbours::{nearest_squares, Tree};
use crate::runtime::{Control, Seed, Stream};
use crate::Result;

/// Shuffles of a rare type differ much, so they are repeated until they hold this many cells.
const SHUFFLED_CELLS: usize = 512;
const MAX_SHUFFLES: usize = 16;

/// The cells of one type that have a nearest cell of another.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Closeness {
    pub cells: f64,
    /// By how much their distances fall short of those under random labelling: a sum of log₂ ratios.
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

    /// The mean log₂ of the distances.
    fn mean(&self) -> f64 {
        (self.sum + libm::log2(self.product)) / (2 * self.count) as f64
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
    let size = own.sites.len();
    if size == 0 {
        squares.fill(f64::INFINITY);
        return Ok(vec![Closeness::default(); *types]);
    }
    nearest_squares(&own, &|cell| tree.sites[cell].point, &[0], f64::INFINITY, squares, control)?;
    // Each member has just found itself.
    let among = sampled_squares(&own, &own, 1, (0, 1), control)?;
    own.sites.iter().zip(among).for_each(|(site, square)| squares[site.index as usize] = square);
    drop(own);

    let mut sums = vec![LogSum::EMPTY; types + 1];
    labels.iter().zip(squares).for_each(|(&label, square)| sums[usize::from(label)].add(*square));
    // The seed comes from the data. With one for all images their errors would be alike, and add up.
    let some = tree.sites.iter().step_by(labels.len() / 16 + 1).flat_map(|site| site.point);
    let seed = some
        .fold(Seed::new(size as u64), |seed, x| seed.child(x.to_bits().rotate_left(32) as usize));
    let expected = shuffled_means(tree, size, &mut seed.stream(), control)?;
    let closeness = |(from, sum): (usize, &LogSum)| {
        let (cells, gain) = (sum.count as f64, expected[usize::from(from == target)] - sum.mean());
        if gain.is_finite() {
            Closeness { cells, total: cells * gain }
        } else {
            Closeness::default()
        }
    };
    Ok(sums[..*types].iter().enumerate().map(closeness).collect())
}

/// The squared distances to the neighbour of this `rank` in `to`, from evenly spread sites of `from`.
fn sampled_squares<const D: usize>(
    from: &Tree<D>,
    to: &Tree<D>,
    rank: usize,
    (first, step): (usize, usize),
    control: &Control,
) -> Result<Vec<f64>> {
    let mut squares = vec![0.0; (from.sites.len() - first).div_ceil(step)];
    let place = |index: usize| from.sites[first + index * step].point;
    nearest_squares(to, &place, &[rank], f64::INFINITY, &mut squares, control)?;
    Ok(squares)
}

/// The mean log₂ distance to the nearest of `size` random cells: from the rest, and among them.
fn shuffled_means<const D: usize>(
    tree: &Tree<D>,
    size: usize,
    stream: &mut Stream,
    control: &Control,
) -> Result<[f64; 2]> {
    let count = tree.sites.len();
    let shuffles = (SHUFFLED_CELLS / size).clamp(1, MAX_SHUFFLES);
    let queries = (count / 16).clamp(1024, 16_384) / shuffles;
    let mut sums = [LogSum::EMPTY; 2];
    for _ in 0..shuffles {
        let chosen = tree.subset(sample(stream, count, size).into_iter(), control)?;
        for (rank, from, useful) in [(0, tree, count - size), (1, &chosen, size)] {
            if useful > 0 {
                let step = useful.div_ceil(queries);
                let spread = (stream.random_range(0..step as u32) as usize, step);
                let squares = sampled_squares(from, &chosen, rank, spread, control)?;
                squares.into_iter().for_each(|square| sums[rank].add(square));
            }
        }
    }
    Ok(sums.map(|sum| sum.mean()))
}
