//! Independent points with an uneven intensity.

use rand_distr::weighted::WeightedAliasIndex;
use rand_distr::Distribution;

use super::poisson_count;
use crate::geometry::{difference, norm_squared, Cuboid, Pixels, Point, Window};
use crate::runtime::{Control, Stream};
use crate::{Error, Result};

/// So many draws in a row outside the window mean that the intensity has no mass inside.
const MAX_MISSES: usize = 1_000_000;

/// A pixel is drawn by its mass and a point within it, which is kept if the window holds it.
pub struct InhomogeneousPoisson<'a, const D: usize> {
    window: &'a Window<D>,
    /// The pixels that have mass and may meet the window, cut to its frame.
    pixels: Vec<Cuboid<D>>,
    choice: Option<WeightedAliasIndex<f64>>,
    mass: f64,
}

impl<'a, const D: usize> InhomogeneousPoisson<'a, D> {
    pub fn new(intensity: &Pixels<D>, window: &'a Window<D>, control: &Control) -> Result<Self> {
        let (mut pixels, mut masses) = (Vec::new(), Vec::new());
        for (index, value) in intensity.values().iter().enumerate() {
            control.check()?;
            let [low, centre, high] = [0.0, 0.5, 1.0].map(|share| intensity.place(index, share));
            let pixel = Cuboid::around(&[low, high]).clipped(window.bounds());
            let radius = norm_squared(&difference(&high, &centre)).sqrt();
            let meets = window.outline().is_none()
                || window.contains(&centre)
                || window.boundary_distance_up_to(&centre, radius) <= radius;
            if *value > 0.0 && meets && pixel.sides().iter().all(|&side| side > 0.0) {
                masses.push(value * pixel.volume());
                pixels.push(pixel);
            }
        }
        let mass = masses.iter().sum();
        Ok(Self { window, pixels, choice: WeightedAliasIndex::new(masses).ok(), mass })
    }

    /// With `count`, just so many points.
    pub fn simulate(
        &self,
        count: Option<usize>,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Vec<Point<D>>> {
        let empty = || {
            Error::invalid(
                "The intensity is zero all over the window.\n\
                 Check that it has the same coordinates and unit as the pattern.",
            )
        };
        let draws = count.map_or_else(|| poisson_count(self.mass, stream), Ok)?;
        let (mut points, mut done, mut misses) = (Vec::with_capacity(draws), 0, 0);
        while done < draws {
            control.check()?;
            let point =
                self.pixels[self.choice.as_ref().ok_or_else(empty)?.sample(stream)].sample(stream);
            if self.window.outline().is_none() || self.window.contains(&point) {
                points.push(point);
                (done, misses) = (done + 1, 0);
            } else if count.is_none() {
                done += 1;
            } else if misses < MAX_MISSES {
                misses += 1;
            } else {
                return Err(empty());
            }
        }
        Ok(points)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Seed;
    use crate::testing::{assert_mean, square_with_hole};

    #[test]
    fn each_part_of_the_window_gets_the_integral_of_the_intensity() {
        let (window, control) = (square_with_hole(), Control::default());
        let frame = Cuboid::new([-5.0, 0.0], [15.0, 10.0]).unwrap();
        let intensity = Pixels::new(frame, [2, 1], vec![1.0, 3.0]).unwrap();
        let model = InhomogeneousPoisson::new(&intensity, &window, &control).unwrap();
        let draw =
            |count, seed| model.simulate(count, &mut Seed::new(seed).stream(), &control).unwrap();
        let left =
            |points: Vec<Point<2>>| points.iter().filter(|point| point[0] < 5.0).count() as f64;
        assert_mean((0..300).map(|seed| draw(None, seed).len() as f64), 192.0);
        assert_mean((0..300).map(|seed| left(draw(None, seed))), 48.0);
        assert_mean((0..300).map(|seed| left(draw(Some(100), seed))), 25.0);
        assert!(draw(Some(1000), 1).iter().all(|point| window.contains(point)));
    }
}
