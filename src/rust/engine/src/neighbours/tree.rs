use rayon::prelude::*;

use crate::geometry::{difference, norm_squared, Cuboid, Point};
use crate::runtime::{collect, filled, Control};
use crate::Result;

const LEAF: usize = 12;
/// Below this many points, handing work to another thread costs more than it saves.
const PARALLEL: usize = 4096;

/// A balanced k-d tree held in place: each node is the middle of its slice of the points.
///
/// The empty-space function makes millions of queries in a Monte Carlo test. General tree crates
/// allocate a heap for each query; this one allocates nothing.
#[derive(Debug)]
pub struct Tree<const D: usize> {
    points: Vec<Point<D>>,
    axes: Vec<u8>,
}

impl<const D: usize> Tree<D> {
    pub fn new(points: &[Point<D>], control: &Control) -> Result<Self> {
        let mut tree = Self {
            points: collect(points.iter().copied(), control)?,
            axes: filled(0, points.len(), control)?,
        };
        split(&mut tree.points, &mut tree.axes, |point| point, control)?;
        Ok(tree)
    }

    /// The tree, and the `marks` of the points in its order.
    pub fn marked<T: Copy + Send>(
        points: &[Point<D>],
        marks: &[T],
        control: &Control,
    ) -> Result<(Self, Vec<T>)> {
        let mut items = collect(points.iter().copied().zip(marks.iter().copied()), control)?;
        let mut axes = filled(0, items.len(), control)?;
        split(&mut items, &mut axes, |item| &item.0, control)?;
        let points = collect(items.iter().map(|item| item.0), control)?;
        Ok((Self { points, axes }, collect(items.iter().map(|item| item.1), control)?))
    }

    /// The points in the tree's own order.
    pub fn points(&self) -> &[Point<D>] {
        &self.points
    }

    /// The distance from `place` to the nearest point but the one at index `except`; infinite
    /// if there is none.
    pub fn nearest(&self, place: &Point<D>, except: Option<usize>) -> f64 {
        self.nearest_up_to(place, except, f64::INFINITY)
    }

    /// The same, but if the distance is above `limit`, the answer may be infinity.
    pub fn nearest_up_to(&self, place: &Point<D>, except: Option<usize>, limit: f64) -> f64 {
        let beyond = square_beyond(limit);
        let mut best = beyond;
        self.search(place, except.unwrap_or(usize::MAX), 0, self.points.len(), &mut best);
        if best < beyond {
            best.sqrt()
        } else {
            f64::INFINITY
        }
    }

    /// The two nearest neighbours of the point at `index`, the nearer first. There may be no
    /// answer if the second is farther than `limit`.
    pub fn two_nearest_up_to(&self, index: usize, limit: f64) -> Option<[Point<D>; 2]> {
        let mut best = [(square_beyond(limit), usize::MAX); 2];
        self.search(&self.points[index], index, 0, self.points.len(), &mut best);
        (best[1].1 != usize::MAX).then(|| best.map(|(_, index)| self.points[index]))
    }

    /// Fills `squares` with the squared distances from the point at `index` to its nearest
    /// neighbours, in order. They are infinite where there are too few.
    pub fn nearest_squares(&self, index: usize, mut squares: &mut [f64]) {
        squares.fill(f64::INFINITY);
        self.search(&self.points[index], index, 0, self.points.len(), &mut squares);
    }

    /// Calls `visit(index, squared distance)` for each other point with at most that `square`.
    pub fn for_each_within(&self, index: usize, square: f64, visit: impl FnMut(usize, f64)) {
        let within = &mut Within { square, visit };
        self.search(&self.points[index], index, 0, self.points.len(), within);
    }

    fn search(
        &self,
        place: &Point<D>,
        except: usize,
        start: usize,
        end: usize,
        best: &mut impl Best,
    ) {
        let squared = |index: usize| norm_squared(&difference(&self.points[index], place));
        if end - start <= LEAF {
            (start..end).for_each(|index| best.offer(squared(index), index, except));
            return;
        }
        let middle = start + (end - start) / 2;
        let axis = self.axes[middle] as usize;
        let gap = place[axis] - self.points[middle][axis];
        let halves = [(start, middle), (middle + 1, end)];
        let (near, far) = (halves[usize::from(gap > 0.0)], halves[usize::from(gap <= 0.0)]);
        self.search(place, except, near.0, near.1, best);
        if gap * gap < best.bound() {
            best.offer(squared(middle), middle, except);
            self.search(place, except, far.0, far.1, best);
        }
    }
}

fn square_beyond(limit: f64) -> f64 {
    limit * limit * (1.0 + 1e-9) + f64::MIN_POSITIVE
}

/// What a search has found so far, in squared distances.
trait Best {
    /// A point must be nearer than this to matter.
    fn bound(&self) -> f64;
    fn offer(&mut self, squared: f64, index: usize, except: usize);
}

impl Best for f64 {
    #[inline(always)]
    fn bound(&self) -> f64 {
        *self
    }

    #[inline(always)]
    fn offer(&mut self, squared: f64, index: usize, except: usize) {
        *self = if squared < *self && index != except { squared } else { *self };
    }
}

impl Best for [(f64, usize); 2] {
    fn bound(&self) -> f64 {
        self[1].0
    }

    fn offer(&mut self, squared: f64, index: usize, except: usize) {
        if squared < self.bound() && index != except {
            let new = (squared, index);
            *self = if squared < self[0].0 { [new, self[0]] } else { [self[0], new] };
        }
    }
}

impl Best for &mut [f64] {
    #[inline(always)]
    fn bound(&self) -> f64 {
        self[self.len() - 1]
    }

    #[inline(always)]
    fn offer(&mut self, squared: f64, index: usize, except: usize) {
        if squared < self.bound() && index != except {
            let mut place = self.len() - 1;
            while place > 0 && self[place - 1] > squared {
                self[place] = self[place - 1];
                place -= 1;
            }
            self[place] = squared;
        }
    }
}

struct Within<F> {
    square: f64,
    visit: F,
}

impl<F: FnMut(usize, f64)> Best for Within<F> {
    fn bound(&self) -> f64 {
        self.square * (1.0 + 1e-9) + f64::MIN_POSITIVE
    }

    #[inline(always)]
    fn offer(&mut self, squared: f64, index: usize, except: usize) {
        if squared <= self.square && index != except {
            (self.visit)(index, squared);
        }
    }
}

fn split<const D: usize, T: Send>(
    points: &mut [T],
    axes: &mut [u8],
    place: impl Fn(&T) -> &Point<D> + Copy + Sync,
    control: &Control,
) -> Result<()> {
    if points.len() <= LEAF {
        return Ok(());
    }
    control.check()?;
    let sides = Cuboid::around(points.iter().map(place)).sides();
    let axis = (1..D).fold(0, |best, axis| if sides[axis] > sides[best] { axis } else { best });
    let middle = points.len() / 2;
    axes[middle] = axis as u8;
    let (low, _, high) =
        points.select_nth_unstable_by(middle, |a, b| place(a)[axis].total_cmp(&place(b)[axis]));
    let (low_axes, high_axes) = axes.split_at_mut(middle);
    let mut first = || split(low, low_axes, place, control);
    let mut second = || split(high, &mut high_axes[1..], place, control);
    let (first, second) =
        if middle > PARALLEL { rayon::join(first, second) } else { (first(), second()) };
    first.and(second)
}

/// The smallest distance between two of `points`; infinite if there are fewer than two.
pub fn smallest_distance<const D: usize>(points: &[Point<D>], control: &Control) -> Result<f64> {
    let tree = Tree::new(points, control)?;
    let indexed = tree.points().par_iter().enumerate().with_min_len(PARALLEL);
    indexed
        .map(|(index, point)| control.check().map(|()| tree.nearest(point, Some(index))))
        .try_reduce(|| f64::INFINITY, |a, b| Ok(a.min(b)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{cuboid, uniform};

    fn matches_brute_force<const D: usize>(points: &[Point<D>]) {
        let tree = Tree::new(points, &Control::default()).unwrap();
        for (index, point) in tree.points().iter().enumerate() {
            for (place, except) in [(*point, Some(index)), (point.map(|x| x + 0.03), None)] {
                let others = tree.points().iter().enumerate().filter(|(k, _)| Some(*k) != except);
                let squares = others.map(|(_, other)| norm_squared(&difference(other, &place)));
                assert_eq!(
                    tree.nearest(&place, except),
                    squares.fold(f64::INFINITY, f64::min).sqrt()
                );
            }
        }
    }

    #[test]
    fn the_nearest_neighbour_is_the_one_that_brute_force_finds() {
        for n in [1, 2, 13, 500] {
            matches_brute_force(&uniform(&cuboid([1.0, 2.0]), n, 1));
            matches_brute_force(&uniform(&cuboid([1.0, 2.0, 0.1]), n, 2));
        }
        let tied: Vec<_> = (0..300).map(|k| [(k % 10) as f64, (k / 15) as f64]).collect();
        matches_brute_force(&tied);
    }
}
