//! The surroundings of an even sample of the cells of an image.

use rand::Rng;

use crate::geometry::Point;
use crate::runtime::{collect, Control, Seed};
use crate::summary::{Neighbourhood, Surroundings};
use crate::Result;

pub struct NicheImage<'a, const D: usize> {
    pub points: Vec<Point<D>>,
    pub labels: &'a [u8],
    pub seed: Seed,
}

/// One sampled cell. Each of its counts has a last place for the cells without a type.
pub struct Sampled {
    /// The types around it.
    pub counts: Vec<u32>,
    /// The cells are dealt into two halves at random. These are the types of the first half around
    /// it, and those of the second around its farthest neighbour, so no cell is in both.
    pub halves: [Vec<u32>; 2],
    pub weight: f64,
    /// Surroundings overlap, so about this many sampled cells tell as much as one by itself.
    pub overlap: f64,
}

impl<const D: usize> NicheImage<'_, D> {
    /// At most `size` cells, which share the image's `weight`.
    pub(super) fn sample(
        &self,
        types: usize,
        neighbourhood: &Neighbourhood,
        (size, weight): (usize, f64),
        control: &Control,
    ) -> Result<Vec<Sampled>> {
        let cells = Surroundings::new(&self.points, self.labels, types, control)?;
        let (count, mut stream) = (self.points.len(), self.seed.child(0).stream());
        let size = size.min(count);
        let (offset, step) = (stream.random::<f64>(), count as f64 / size as f64);
        let cell = |index: usize| (((index as f64 + offset) * step) as usize).min(count - 1);
        let second = collect((0..count).map(|_| stream.random::<bool>()), control)?;

        let squares = cells.squared_reaches(neighbourhood, size, cell, control)?;
        let (mut sampled, mut partners) = (Vec::with_capacity(size), Vec::with_capacity(size));
        for (index, &reach) in squares.iter().enumerate() {
            control.check()?;
            let [mut counts, mut first, last] = [(); 3].map(|()| vec![0; types + 1]);
            let mut farthest = (0.0, cell(index));
            cells.tree.for_each_within(cell(index), reach, |other, square| {
                counts[usize::from(cells.labels[other])] += 1;
                first[usize::from(cells.labels[other])] += u32::from(!second[other]);
                farthest = if square > farthest.0 { (square, other) } else { farthest };
            });
            let overlap = (0.5 * f64::from(counts.iter().sum::<u32>()) / step).max(1.0);
            let weight = weight / size as f64;
            sampled.push(Sampled { counts, halves: [first, last], weight, overlap });
            partners.push(farthest.1);
        }
        let squares = cells.squared_reaches(neighbourhood, size, |k| partners[k], control)?;
        for ((own, partner), reach) in sampled.iter_mut().zip(partners).zip(squares) {
            control.check()?;
            cells.tree.for_each_within(partner, reach, |other, _| {
                own.halves[1][usize::from(cells.labels[other])] += u32::from(second[other]);
            });
        }
        sampled.retain(|own| own.counts[..types].iter().any(|&count| count > 0));
        Ok(sampled)
    }
}
