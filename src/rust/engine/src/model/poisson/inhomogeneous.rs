//! Independent points with an uneven intensity.

use rand_distr::weighted::WeightedAliasIndex;
use rand_distr::Distribution;

use super::even::poisson_count;
use crate::geometry::{difference, norm_squared, Cells, Cuboid, Point, Raster, Window};
use crate::model::interface::{Model, Sampler, Scene};
use crate::runtime::{Control, Record, Stream};
use crate::summary::{Intensity, Weigher};
use crate::{Error, Result};

/// So many draws in a row outside the window mean that the intensity has no mass inside.
const MAX_MISSES: usize = 1_000_000;

/// Independent Poisson types with the given intensity, or else with a constant one. A fixed count
/// keeps that of each type.
pub struct IndependentTypes<const D: usize> {
    types: usize,
    intensity: Option<Intensity<D>>,
}

impl<const D: usize> IndependentTypes<D> {
    pub fn read(record: &impl Record) -> Result<Self> {
        let request = record.list("request")?;
        let intensity = request.within("intensity", Intensity::read)?;
        Ok(Self { types: request.count("types")?, intensity })
    }
}

impl<const D: usize> Model<D> for IndependentTypes<D> {
    fn prepare<'a>(&'a self, scene: Scene<'a, D>) -> Result<Sampler<'a, D>> {
        let Scene { window, cells, settings, control, .. } = scene;
        let weigh = |own| Weigher::new(own, self.types, window, control);
        let weigher = self.intensity.as_ref().map(weigh).transpose()?;
        let mut processes = Vec::new();
        for (index, own) in cells.clone().by_type(self.types).iter().enumerate() {
            let constant = vec![own.len() as f64 / window.volume()];
            let map = match &weigher {
                Some(weigher) => weigher.map(index, own, control)?,
                None => Raster::new(*window.bounds(), [1; D], constant)?,
            };
            let count = settings.count.map(|_| own.len());
            processes.push((InhomogeneousPoisson::new(&map, window, control)?, count));
        }
        scene.sampler(cells.points.len() as f64, move |stream| {
            let mut cells = Cells::default();
            for (index, (process, count)) in processes.iter().enumerate() {
                cells.points.extend(process.simulate(*count, stream, control)?);
                cells.types.resize(cells.points.len(), index as u8);
            }
            Ok(cells)
        })
    }
}

/// A pixel is drawn by its mass and a point within it, which is kept if the window holds it.
pub(super) struct InhomogeneousPoisson<'a, const D: usize> {
    window: &'a Window<D>,
    /// The pixels that have mass and may meet the window, cut to its frame.
    pixels: Vec<Cuboid<D>>,
    choice: Option<WeightedAliasIndex<f64>>,
    pub mass: f64,
}

impl<'a, const D: usize> InhomogeneousPoisson<'a, D> {
    pub fn new(intensity: &Raster<D>, window: &'a Window<D>, control: &Control) -> Result<Self> {
        let (mut pixels, mut masses) = (Vec::new(), Vec::new());
        for (index, value) in intensity.values.iter().enumerate() {
            control.check()?;
            let [low, centre, high] = [0.0, 0.5, 1.0].map(|share| intensity.place(index, share));
            let pixel = Cuboid::around(&[low, high]).clipped(window.bounds());
            let radius = norm_squared(&difference(&high, &centre)).sqrt();
            let meets = window.is_box()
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
            if self.window.is_box() || self.window.contains(&point) {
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
        let intensity = Raster::new(frame, [2, 1], vec![1.0, 3.0]).unwrap();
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
