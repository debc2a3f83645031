//! Epidermal nerve fibres (Konstantinou and Särkkä 2022). In the plane, each base point has a
//! branching point that leans away from the nearest other base, and end points around that. The
//! end points then get heights from a Markov field, unless the model is the planar one alone.

mod distributions;
mod fit;

pub use fit::{FibreFitter, PlanarFitter};

use std::f64::consts::TAU;

use rand::Rng;
use rand_distr::Gamma;

use super::heights::{positions, Column, HeightField};
use super::poisson::poisson_count;
use crate::geometry::{difference, norm_squared, read_points, Cells, Point, Tree, Window};
use crate::model::fitting::check_parameter;
use crate::model::interface::{check_points, Model, Sampler, Scene};
use crate::neighbours::Grid;
use crate::runtime::{Control, Record, Seed, Stream};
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

pub struct PlanarFibres {
    /// Given base points, or else a Poisson number of them.
    pub bases: Option<Vec<Point<2>>>,
    pub base_intensity: f64,
    pub branch_length: Spread,
    pub concentration: f64,
    pub end_length: Spread,
    /// The Poisson mean of a tree's end points beyond its first, which makes them negative binomial.
    pub extra_ends: Spread,
}

pub struct NerveFibres {
    pub planar: PlanarFibres,
    pub field: HeightField,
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

impl PlanarFibres {
    pub fn read(record: &impl Record) -> Result<Self> {
        Self::by_name(|name| record.number(name), record.within("at", read_points)?)
    }

    fn by_name(value: impl Fn(&str) -> Result<f64>, bases: Option<Vec<Point<2>>>) -> Result<Self> {
        let spread = |shape, mean| Spread::new(mean, value(shape)?, value(mean)?);
        Ok(Self {
            bases,
            base_intensity: value("base_intensity")?,
            branch_length: spread("branch_shape", "branch_mean")?,
            concentration: value("concentration")?,
            end_length: spread("end_shape", "end_mean")?,
            extra_ends: spread("extra_size", "extra_mean")?,
        })
    }

    /// About how many ends grow on `floor`.
    fn typical(&self, floor: &Window<2>) -> f64 {
        let new = self.base_intensity * floor.volume();
        self.bases.as_ref().map_or(new, |bases| bases.len() as f64) * (1.0 + self.extra_ends.mean)
    }

    /// The trees, and all their ends in the window. A fixed count is that of new base points.
    fn forest<const D: usize>(
        &self,
        scene: Scene<D>,
        stream: &mut Stream,
    ) -> Result<(Vec<Tree>, Vec<Point<2>>)> {
        let Scene { window, settings, control, .. } = scene;
        let floor = window.floor()?;
        let count = match (&self.bases, settings.count) {
            (None, None) => poisson_count(self.base_intensity * floor.volume(), stream)?,
            (_, count) => count.unwrap_or(0),
        };
        // Bases are uniform on the floor, however much of the window lies over them.
        let bases = if window.is_upright() {
            positions(self.bases.as_deref(), count, window, stream)
        } else {
            positions(self.bases.as_deref(), count, &floor, stream)
        };
        let nearest = nearest_others(&bases, floor.volume(), control)?;
        let (mut trees, mut all) = (Vec::new(), Vec::new());
        for (base, nearest) in bases.iter().zip(nearest) {
            control.check()?;
            let angle = match nearest {
                Some([x, y]) => (-y).atan2(-x) + von_mises(self.concentration, stream),
                None => TAU * stream.random::<f64>(),
            };
            let branch = step(base, self.branch_length.sample(stream), angle);
            let ends = 1 + poisson_count(self.extra_ends.sample(stream), stream)?;
            let first = all.len();
            check_points((first + ends) as f64)?;
            for _ in 0..ends {
                let [x, y] =
                    step(&branch, self.end_length.sample(stream), TAU * stream.random::<f64>());
                if floor.contains(&[x, y]) {
                    all.push([x, y]);
                }
            }
            trees.push(Tree {
                base: Some(*base),
                branch: Some(branch),
                ends: all[first..].to_vec(),
            });
        }
        Ok((trees, all))
    }
}

impl Model<2> for PlanarFibres {
    fn prepare<'a>(&'a self, scene: Scene<'a, 2>) -> Result<Sampler<'a, 2>> {
        scene.sampler(self.typical(scene.window), move |stream| {
            self.forest(scene, stream).map(|(trees, ends)| Cells { trees, ..ends.into() })
        })
    }
}

impl NerveFibres {
    pub fn read(record: &impl Record) -> Result<Self> {
        let planar = PlanarFibres::read(record)?;
        Ok(Self { planar, field: HeightField::by_name(|name| record.number(name))? })
    }
}

impl Model<3> for NerveFibres {
    fn prepare<'a>(&'a self, scene: Scene<'a, 3>) -> Result<Sampler<'a, 3>> {
        let sampler = scene.sampler(self.planar.typical(&scene.window.floor()?), move |stream| {
            let (trees, ends) = self.planar.forest(scene, stream)?;
            let mut cells = Cells { trees, ..self.field.lift(&ends, scene, stream)?.into() };
            if !scene.window.is_upright() {
                let bases = Vec::from_iter(cells.trees.iter().filter_map(|tree| tree.base));
                let columns = Column::all(&bases, scene.window, scene.control)?;
                cells.details.push(("ground", columns.iter().map(|own| own.at(0.0)).collect()));
            }
            Ok(cells)
        });
        Ok(sampler?.with_chain(move |seed: Seed| {
            let ends = self.planar.forest(scene, &mut seed.child(2).stream())?.1;
            self.field.check(&ends, scene, seed)
        }))
    }
}
