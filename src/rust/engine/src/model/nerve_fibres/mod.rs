//! Epidermal nerve fibres (Konstantinou and Särkkä 2022). In the plane, each base point has a
//! branching point that leans away from the nearest other base, and end points around that. The
//! end points then get heights from a Markov field.

mod distributions;
mod fit;

pub use fit::{FibreFitter, Tree};

use std::f64::consts::TAU;

use rand::Rng;
use rand_distr::Gamma;

use super::heights::{floor_area, no_formula, positions, HeightField};
use super::poisson::poisson_count;
use super::{check_parameter, check_points, ChainCheck, Model, Simulation};
use crate::geometry::{difference, norm_squared, Point, Window};
use crate::neighbours::Grid;
use crate::runtime::{Control, Seed, Stream};
use crate::{Error, Result};
use distributions::von_mises;

/// A gamma distribution by its shape and mean. An infinite shape is a constant.
#[derive(Debug, Clone, Copy)]
pub struct Spread {
    mean: f64,
    gamma: Option<Gamma<f64>>,
}

impl Spread {
    pub fn new(name: &str, shape: f64, mean: f64) -> Result<Self> {
        let mean = check_parameter(name, mean)?;
        let gamma = (shape != f64::INFINITY).then(|| Gamma::new(shape, shape.recip())).transpose();
        Ok(Self { mean, gamma: gamma.map_err(|_| Error::invalid("A shape must be positive."))? })
    }

    fn sample(&self, stream: &mut Stream) -> f64 {
        self.mean * self.gamma.map_or(1.0, |gamma| stream.sample(gamma))
    }
}

pub struct NerveFibres {
    /// Given base points, or else a Poisson number of them.
    pub bases: Option<Vec<Point<2>>>,
    pub base_intensity: f64,
    pub branch_length: Spread,
    pub concentration: f64,
    pub end_length: Spread,
    /// The Poisson mean of a tree's end points beyond its first, which makes them negative binomial.
    pub extra_ends: Spread,
    pub field: HeightField,
}

/// Trees seen from above.
#[derive(Default)]
pub struct Forest {
    pub bases: Vec<Point<2>>,
    pub branches: Vec<Point<2>>,
    /// Those within the window, and the tree of each.
    pub ends: Vec<Point<2>>,
    pub owners: Vec<usize>,
}

/// For each point, the shift to its nearest other at a distance above zero.
fn nearest_others(
    points: &[Point<2>],
    area: f64,
    control: &Control,
) -> Result<Vec<Option<Point<2>>>> {
    let mut nearest: Vec<Option<Point<2>>> = vec![None; points.len()];
    let spread =
        points.iter().map(|p| norm_squared(&difference(p, &points[0]))).fold(0.0, f64::max).sqrt();
    let mut reach = (area / points.len() as f64).sqrt();
    while spread > 0.0 && nearest.contains(&None) {
        let grid = Grid::new(points, reach);
        for (point, found) in points.iter().zip(&mut nearest).filter(|entry| entry.1.is_none()) {
            control.check()?;
            grid.for_each_near(point, |_, shift, distance| {
                if distance > 0.0
                    && found.is_none_or(|best| norm_squared(&shift) < norm_squared(&best))
                {
                    *found = Some(shift);
                }
            });
        }
        reach *= 2.0;
    }
    Ok(nearest)
}

fn step(from: &Point<2>, length: f64, angle: f64) -> Point<2> {
    let (sin, cos) = angle.sin_cos();
    [from[0] + length * cos, from[1] + length * sin]
}

impl NerveFibres {
    /// `settings.count` is the number of new base points.
    fn forest(
        &self,
        window: &Window<3>,
        settings: Simulation,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Forest> {
        let count = match (&self.bases, settings.count) {
            (None, None) => poisson_count(self.base_intensity * floor_area(window), stream)?,
            (_, count) => count.unwrap_or(0),
        };
        let bases = positions(self.bases.as_deref(), count, window, stream);
        let nearest = nearest_others(&bases, floor_area(window), control)?;
        let mut forest = Forest::default();
        for (tree, (base, nearest)) in bases.iter().zip(nearest).enumerate() {
            control.check()?;
            let angle = match nearest {
                Some([x, y]) => (-y).atan2(-x) + von_mises(self.concentration, stream),
                None => TAU * stream.random::<f64>(),
            };
            let branch = step(base, self.branch_length.sample(stream), angle);
            let ends = 1 + poisson_count(self.extra_ends.sample(stream), stream)?;
            check_points((forest.ends.len() + ends) as f64)?;
            for _ in 0..ends {
                let [x, y] =
                    step(&branch, self.end_length.sample(stream), TAU * stream.random::<f64>());
                if window.contains(&[x, y, window.bounds().low()[2]]) {
                    forest.ends.push([x, y]);
                    forest.owners.push(tree);
                }
            }
            forest.branches.push(branch);
        }
        Ok(Forest { bases, ..forest })
    }

    /// The trees, and their end points in space.
    pub fn grow(
        &self,
        window: &Window<3>,
        settings: Simulation,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<(Forest, Vec<Point<3>>)> {
        let forest = self.forest(window, settings, stream, control)?;
        let ends = self.field.lift(&forest.ends, window, settings.steps, stream, control)?;
        Ok((forest, ends))
    }
}

impl Model<3> for NerveFibres {
    fn simulate_traced(
        &self,
        window: &Window<3>,
        settings: Simulation,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<(Vec<Point<3>>, Vec<Tree>)> {
        let (forest, points) = self.grow(window, settings, stream, control)?;
        let tree =
            |(&base, &branch)| Tree { base: Some(base), branch: Some(branch), ends: Vec::new() };
        let mut trees: Vec<Tree> = forest.bases.iter().zip(&forest.branches).map(tree).collect();
        forest.ends.iter().zip(forest.owners).for_each(|(&end, owner)| trees[owner].ends.push(end));
        Ok((points, trees))
    }

    fn simulate(
        &self,
        window: &Window<3>,
        settings: Simulation,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Vec<Point<3>>> {
        self.grow(window, settings, stream, control).map(|grown| grown.1)
    }

    fn intensity(&self) -> Result<f64> {
        Err(no_formula())
    }

    fn pair_correlation(&self, _r: f64) -> Result<f64> {
        Err(no_formula())
    }

    fn typical_count(&self, window: &Window<3>) -> f64 {
        let new = self.base_intensity * floor_area(window);
        self.bases.as_ref().map_or(new, |bases| bases.len() as f64) * (1.0 + self.extra_ends.mean)
    }

    fn check_chain(
        &self,
        window: &Window<3>,
        settings: Simulation,
        seed: Seed,
        control: &Control,
    ) -> Result<Option<ChainCheck>> {
        let forest = self.forest(window, settings, &mut seed.child(2).stream(), control)?;
        self.field.check(&forest.ends, window, settings.steps, seed, control).map(Some)
    }
}
