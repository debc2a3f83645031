//! Continuous non-uniform systematic sampling (Andersen and Ziegel 2014, Sections 2 and 3).
//!
//! The transform is G = Psi o Phi of Section 3.2. Phi takes x first, under the density to the
//! power alpha; Psi takes y first, under the rest. Alpha = 1 is eq 3.3, and a raster of one row
//! is the design on a line. Phi maps pixels to rectangles, so G is inverted without approximation.

use rand::Rng;

use super::steps::Steps;
use super::{lattice, MAX_SAMPLE};
use crate::error::check_size;
use crate::geometry::Raster;
use crate::runtime::{Control, Seed};
use crate::Result;

/// A sampled point, in pixels from the raster's corner.
#[derive(Debug, Clone, Copy)]
pub struct Position {
    pub x: f64,
    pub y: f64,
    /// The replicate's expected points for each pixel of area, here.
    pub intensity: f64,
    pub replicate: usize,
}

struct Column<'a> {
    index: usize,
    values: &'a [f64],
    mass: Steps,
    /// Of the values to the power alpha.
    powered: Steps,
}

struct Transform<'a> {
    /// Only those with some mass.
    columns: Vec<Column<'a>>,
    margin: Steps,
    alpha: f64,
}

impl<'a> Transform<'a> {
    fn new(raster: &'a Raster<2>, alpha: f64, control: &Control) -> Result<Self> {
        let mut columns = Vec::new();
        for (index, values) in raster.values.chunks_exact(raster.size[0]).enumerate() {
            control.check()?;
            let mass = Steps::new(values.iter().copied());
            if mass.total() > 0.0 {
                let power = |&value: &f64| if alpha == 1.0 { value } else { value.powf(alpha) };
                let powered = Steps::new(values.iter().map(power));
                columns.push(Column { index, values, mass, powered });
            }
        }
        let margin = Steps::new(columns.iter().map(|column| column.mass.total()));
        Ok(Self { columns, margin, alpha })
    }

    /// The mass below the curve that Phi maps to the height `level`.
    fn mass_below(&self, level: f64) -> f64 {
        let below = |column: &Column| {
            let (row, within) = column.powered.locate(level);
            column.mass.before(row) + within * column.values[row]
        };
        self.columns.iter().map(below).sum()
    }

    /// The columns' weights along the curve at `level`.
    fn along(&self, level: f64) -> Steps {
        Steps::new(self.columns.iter().map(|column| {
            let value = column.values[column.powered.locate(level).0];
            column.powered.total() * value.powf(1.0 - self.alpha)
        }))
    }

    /// Inverts the second coordinate of Psi, by bisection to the last bit.
    fn level(&self, share: f64, control: &Control) -> Result<f64> {
        let (mut low, mut high) = (0.0, 1.0);
        for _ in 0..53 {
            control.check()?;
            let middle = (low + high) / 2.0;
            if self.mass_below(middle) <= share * self.margin.total() {
                low = middle;
            } else {
                high = middle;
            }
        }
        // A share at the very edge of an empty band has mass on one side only.
        Ok(if self.along(low).total() > 0.0 { low } else { high })
    }

    /// The image of a lattice: each point's x, y and density.
    fn invert(&self, n: [usize; 2], start: [f64; 2], control: &Control) -> Result<Vec<[f64; 3]>> {
        let mut points = Vec::with_capacity(n[0] * n[1]);
        for share in lattice(start[1], n[1]) {
            control.check()?;
            let level = if self.alpha == 1.0 { share } else { self.level(share, control)? };
            let own = (self.alpha != 1.0).then(|| self.along(level));
            let along = own.as_ref().filter(|steps| steps.total() > 0.0).unwrap_or(&self.margin);
            points.extend(lattice(start[0], n[0]).map(|share| {
                let (place, across) = along.locate(share);
                let column = &self.columns[place];
                let (row, up) = column.powered.locate(level);
                let density = column.values[row] / self.margin.total();
                [column.index as f64 + across, row as f64 + up, density]
            }));
        }
        Ok(points)
    }
}

/// Independent replicates, with the `[columns, rows]` of points that `sizes` gives for each.
pub fn draw_positions(
    raster: &Raster<2>,
    sizes: &[[usize; 2]],
    alpha: f64,
    seed: Seed,
    control: &Control,
) -> Result<Vec<Position>> {
    let total = sizes.iter().map(|n| n[0] as f64 * n[1] as f64).sum();
    check_size("The number of positions", total, MAX_SAMPLE, "Lower `n`.")?;
    let transform = Transform::new(raster, alpha, control)?;
    let mut positions = Vec::new();
    control.expect(sizes.len());
    for (replicate, &n) in sizes.iter().enumerate() {
        let mut stream = seed.child(replicate).stream();
        let points = transform.invert(n, [stream.random(), stream.random()], control)?;
        let count = points.len() as f64;
        let position =
            |[x, y, density]: [f64; 3]| Position { x, y, intensity: count * density, replicate };
        positions.extend(points.into_iter().map(position));
        control.advance(1);
    }
    Ok(positions)
}

#[cfg(test)]
mod tests {
    use super::*;

    const VALUES: [f64; 9] = [1.0, 4.0, 0.0, 0.0, 0.0, 0.0, 9.0, 1.0, 16.0];

    fn invert(alpha: f64, n: [usize; 2], start: [f64; 2]) -> Vec<[f64; 3]> {
        let (raster, control) = (crate::sampling::density(&VALUES, 3).unwrap(), Control::default());
        Transform::new(&raster, alpha, &control).unwrap().invert(n, start, &control).unwrap()
    }

    #[test]
    fn a_fine_lattice_fills_each_pixel_in_proportion_to_its_value() {
        for alpha in [0.0, 0.3, 0.5, 1.0] {
            let mut shares = [0.0; 9];
            for [x, y, _] in invert(alpha, [1000, 1000], [0.5, 0.5]) {
                shares[3 * x as usize + y as usize] += 1e-6;
            }
            // A pixel's image has a boundary of about one lattice row and one column.
            assert!(shares.iter().zip(VALUES).all(|(s, v)| (s - v / 31.0).abs() < 2e-3));
        }
    }

    #[test]
    fn the_ends_of_alpha_take_one_axis_first() {
        // x first: half the mass is reached 10.5 / 26 into the third column, and so on.
        for (alpha, x, y) in
            [(1.0, 2.0 + 10.5 / 26.0, 2.0 + 3.0 / 16.0), (0.0, 2.5, 2.0 + 0.5 / 16.0)]
        {
            let point = invert(alpha, [1, 1], [0.5, 0.5])[0];
            assert!((point[0] - x).abs() < 1e-12 && (point[1] - y).abs() < 1e-12, "{point:?}");
        }
    }
}
