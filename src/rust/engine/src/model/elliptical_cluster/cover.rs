//! Which of many ellipses come near a place.

use std::array::from_fn;
use std::ops::RangeInclusive;

use super::Ellipse;
use crate::geometry::{Cuboid, Point};

/// Ellipses widened by a gap, each listed in the cells of a grid that its bounding box touches.
/// Their sizes vary too much for a search within one radius.
pub struct Cover<'a> {
    ellipses: &'a [Ellipse],
    gap: f64,
    boxes: Vec<Cuboid<2>>,
    origin: Point<2>,
    cells_per_unit: f64,
    cells: [usize; 2],
    starts: Vec<usize>,
    members: Vec<u32>,
}

impl<'a> Cover<'a> {
    pub fn new(ellipses: &'a [Ellipse], gap: f64) -> Self {
        let boxes: Vec<_> = ellipses.iter().map(|ellipse| ellipse.bounds().dilated(gap)).collect();
        let bounds = boxes.iter().copied().reduce(|a, b| joined(&a, &b));
        let bounds = bounds.unwrap_or(Cuboid::around([]));
        // Each bound keeps the cells, or the entries, to a few for each ellipse.
        let (count, sides) = (boxes.len().max(1) as f64, bounds.sides());
        let squares: f64 = boxes.iter().flat_map(Cuboid::sides).map(|side| side * side).sum();
        let width = (0.25 * squares.max(2.0 * bounds.volume()) / count)
            .sqrt()
            .max(sides[0].max(sides[1]) / count)
            .max(1e-100);
        let cells = sides.map(|side| (side / width) as usize + 1);
        let mut cover = Self {
            ellipses,
            gap,
            boxes,
            origin: bounds.low(),
            cells_per_unit: width.recip(),
            cells,
            starts: Vec::new(),
            members: Vec::new(),
        };
        cover.sort();
        cover
    }

    /// A counting sort, which leaves each cell's ellipses in their own order.
    fn sort(&mut self) {
        let mut starts = vec![0; self.cells[0] * self.cells[1] + 2];
        for bounds in &self.boxes {
            self.cells_of(bounds).for_each(|cell| starts[cell + 2] += 1);
        }
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        let mut members = vec![0; total];
        for (bounds, index) in self.boxes.iter().zip(0..) {
            self.cells_of(bounds).for_each(|cell| {
                members[starts[cell + 1]] = index;
                starts[cell + 1] += 1;
            });
        }
        (self.starts, self.members) = (starts, members);
    }

    #[inline(always)]
    fn cell(&self, place: &Point<2>) -> [usize; 2] {
        from_fn(|axis| {
            let cell = ((place[axis] - self.origin[axis]) * self.cells_per_unit) as u32;
            (cell as usize).min(self.cells[axis] - 1)
        })
    }

    #[inline(always)]
    fn cells_of(&self, bounds: &Cuboid<2>) -> impl Iterator<Item = usize> {
        let (low, high, columns) =
            (self.cell(&bounds.low()), self.cell(&bounds.high()), self.cells[0]);
        let span = move |axis: usize| -> RangeInclusive<usize> { low[axis]..=high[axis] };
        span(1).flat_map(move |row| span(0).map(move |column| row * columns + column))
    }

    #[inline(always)]
    fn listed(&self, cell: usize) -> impl Iterator<Item = usize> + '_ {
        self.members[self.starts[cell]..self.starts[cell + 1]].iter().map(|&index| index as usize)
    }

    /// The ellipses whose widened boxes hold `place`, in their own order.
    #[inline(always)]
    pub fn around<'b>(&'b self, place: &'b Point<2>) -> impl Iterator<Item = usize> + 'b {
        let [column, row] = self.cell(place);
        let spot = Cuboid::around([place]);
        self.listed(row * self.cells[0] + column)
            .filter(move |&index| overlap(&self.boxes[index], &spot))
    }

    /// The first ellipse within the gap of `place`.
    #[inline(always)]
    pub fn first_at(&self, place: &Point<2>) -> Option<usize> {
        self.around(place).find(|&index| self.ellipses[index].is_within(self.gap, place))
    }

    /// Whether the ellipse at `index` meets one that comes before it.
    pub fn meets_earlier(&self, index: usize) -> bool {
        self.cells_of(&self.boxes[index]).any(|cell| {
            self.listed(cell).take_while(|&other| other < index).any(|other| {
                overlap(&self.boxes[index], &self.boxes[other])
                    && self.ellipses[index].meets(&self.ellipses[other])
            })
        })
    }
}

#[inline(always)]
pub fn overlap(a: &Cuboid<2>, b: &Cuboid<2>) -> bool {
    (0..2).fold(true, |all, k| all & (a.low()[k] <= b.high()[k]) & (b.low()[k] <= a.high()[k]))
}

pub fn joined(a: &Cuboid<2>, b: &Cuboid<2>) -> Cuboid<2> {
    Cuboid::around(&[a.low(), a.high(), b.low(), b.high()])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Seed;
    use crate::testing::{cuboid, uniform};

    #[test]
    fn the_grid_finds_what_brute_force_finds() {
        let stream = &mut Seed::new(1).stream();
        for (count, sides) in
            [(0, [9.0, 9.0]), (1, [9.0, 9.0]), (150, [60.0, 40.0]), (90, [900.0, 0.1])]
        {
            let centres = uniform(&cuboid(sides), count, 2).into_iter().zip(1..);
            let ellipses: Vec<_> = centres
                .map(|(centre, k)| {
                    let major = 30.0 / f64::from(k % 17 + 1);
                    Ellipse::turned_at_random(centre, [major, major / 4.0], stream)
                })
                .collect();
            for gap in [0.0, 2.0] {
                let cover = Cover::new(&ellipses, gap);
                for place in uniform(&cuboid([70.0, 50.0]), 500, 3) {
                    let expected = ellipses.iter().position(|e| e.distance(&place) <= gap);
                    assert_eq!(cover.first_at(&place), expected);
                }
                for (index, ellipse) in ellipses.iter().enumerate() {
                    let expected = ellipses[..index].iter().any(|other| other.meets(ellipse));
                    assert_eq!(cover.meets_earlier(index), expected);
                }
            }
        }
    }
}
