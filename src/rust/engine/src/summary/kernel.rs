//! The Gaussian kernel estimate of the intensity, in time linear in the points.
//!
//! Points are spread onto a lattice with cubic B-splines, the lattice is smoothed along each axis,
//! and values are read back with the same splines. The splines add a variance that is the same
//! wherever a point falls, so the smoothing takes that much less. The estimate is divided by the
//! kernel's mass inside the window (Diggle 1985).

use std::f64::consts::{SQRT_2, TAU};

use rayon::prelude::*;

use crate::error::check_size;
use crate::geometry::{Cuboid, Point, Raster, Window};
use crate::runtime::{check_memory, Control};
use crate::{Error, Result};

/// The kernel is cut off at this many standard deviations.
const TAIL: f64 = 6.0;
/// Nodes beyond the window on each side, for the splines.
const RIM: usize = 2;
const MAX_NODES: f64 = 4e7;
/// The variance of a cubic B-spline, in squared steps.
const SPLINE: f64 = 1.0 / 3.0;
/// A point has at least the estimate that one neighbour this many deviations away would give.
/// Otherwise a lone point would get a weight without bound.
const LONELY: f64 = 3.0;
const TASK: usize = 1 << 14;

pub struct Smoother<'a, const D: usize> {
    window: &'a Window<D>,
    sigma: f64,
    step: f64,
    counts: [usize; D],
    /// Unless in a box, the kernel's mass inside the window, as a lattice to read from.
    inside: Option<Vec<f64>>,
}

/// The first of the four nodes around a position, and their weights.
#[inline(always)]
fn spline(position: f64, count: usize) -> (usize, [f64; 4]) {
    let node = (position as u32 as usize).clamp(1, count - 3);
    let (u, v) = (position - node as f64, 1.0 - (position - node as f64));
    let (outer, inner) = (|t: f64| t * t * t / 6.0, |t: f64| 2.0 / 3.0 - t * t * (1.0 - t / 2.0));
    (node - 1, [outer(v), inner(u), inner(v), outer(u)])
}

impl<'a, const D: usize> Smoother<'a, D> {
    /// Steps in one standard deviation.
    const STEPS: f64 = if D == 2 { 4.0 } else { 2.5 };

    pub(super) fn new(window: &'a Window<D>, sigma: f64, control: &Control) -> Result<Self> {
        let sides = window.bounds().sides();
        let longest = sides.iter().fold(0.0, |a: f64, &b| a.max(b));
        if !(sigma > 0.0 && sigma <= 1e3 * longest) {
            return Err(Error::invalid(
                "`sigma` is out of all proportion to the window.\nGive it in the unit of the pattern.",
            ));
        }
        let step = sigma / Self::STEPS;
        let counts = sides.map(|side| (side / step).ceil() + (2 * RIM + 1) as f64);
        let cure = "Use a larger `sigma`, in the unit of the pattern.";
        check_size("The lattice of the kernel estimate", counts.iter().product(), MAX_NODES, cure)?;
        check_memory(
            "The kernel estimate",
            if window.is_box() || D == 2 { 24.0 } else { 32.0 } * counts.iter().product::<f64>(),
            cure,
        )?;
        let counts = counts.map(|count| count as usize);
        let mut smoother = Self { window, sigma, step, counts, inside: None };
        smoother.inside = (!window.is_box()).then(|| smoother.cover(control)).transpose()?;
        Ok(smoother)
    }

    fn position(&self, axis: usize, x: f64) -> f64 {
        (x - self.window.bounds().low()[axis]) / self.step + RIM as f64
    }

    #[inline(always)]
    fn splines(&self, point: &Point<D>) -> [(usize, [f64; 4]); D] {
        std::array::from_fn(|axis| spline(self.position(axis, point[axis]), self.counts[axis]))
    }

    /// Calls `visit` with the first node and the weight of each row of four nodes around a point.
    #[inline(always)]
    fn rows(&self, splines: &[(usize, [f64; 4]); D], mut visit: impl FnMut(usize, f64)) {
        for row in 0..1usize << (2 * (D - 1)) {
            let (mut first, mut weight) = (0, 1.0);
            for axis in (1..D).rev() {
                let offset = row >> (2 * (axis - 1)) & 3;
                first = (first + splines[axis].0 + offset) * self.counts[axis - 1];
                weight *= splines[axis].1[offset];
            }
            visit(first + splines[0].0, weight);
        }
    }

    #[inline(always)]
    fn read(&self, lattice: &[f64], splines: &[(usize, [f64; 4]); D]) -> f64 {
        let mut value = 0.0;
        self.rows(splines, |first, weight| {
            let row = lattice[first..][..4].iter().zip(splines[0].1);
            value += weight * row.map(|(node, share)| node * share).sum::<f64>();
        });
        value
    }

    /// One side of the kernel that is left once the splines have added `variance`.
    fn taps(variance: f64) -> Vec<f64> {
        let left = Self::STEPS.powi(2) - variance;
        let tap = |k: usize| (-0.5 * (k * k) as f64 / left).exp() / (TAU * left).sqrt();
        (0..=(TAIL * Self::STEPS) as usize).map(tap).collect()
    }

    fn blur(
        &self,
        lattice: &[f64],
        axis: usize,
        variance: f64,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let (taps, width, count) = (Self::taps(variance), self.counts[0], self.counts[axis]);
        let stride: usize = self.counts[..axis].iter().product();
        let add = |to: &mut [f64], from: &[f64], tap: f64| {
            to.iter_mut().zip(from).for_each(|(sum, value)| *sum += tap * value);
        };
        let mut blurred = vec![0.0; lattice.len()];
        let rows = blurred.par_chunks_mut(width).with_min_len(TASK.div_ceil(width)).enumerate();
        rows.try_for_each(|(row, sums)| {
            let (first, place) = (row * width, row * width / stride % count);
            add(sums, &lattice[first..], taps[0]);
            for (lag, &tap) in taps.iter().enumerate().take(count).skip(1) {
                if axis == 0 {
                    add(&mut sums[lag..], &lattice[first..], tap);
                    add(&mut sums[..width - lag], &lattice[first + lag..], tap);
                    continue;
                }
                if lag <= place {
                    add(sums, &lattice[first - lag * stride..], tap);
                }
                if place + lag < count {
                    add(sums, &lattice[first + lag * stride..], tap);
                }
            }
            control.check()
        })?;
        Ok(blurred)
    }

    /// The middles of thin layers across `axis`, and their thickness.
    fn layers(&self, axis: usize) -> (impl Iterator<Item = f64>, f64) {
        let (bounds, count) =
            (self.window.bounds(), self.window.layers(axis, 4 * self.counts[axis]));
        let (low, spacing) = (bounds.low()[axis], bounds.sides()[axis] / count as f64);
        ((0..count).map(move |layer| low + (layer as f64 + 0.5) * spacing), spacing)
    }

    /// The chords of the window's section through `place`, spread onto one plane of the lattice.
    fn section(&self, mut place: Point<D>, control: &Control) -> Result<Vec<f64>> {
        let (width, (lines, spacing)) = (self.counts[0], self.layers(1));
        // Each chord is a step up and a step down, which the running sum below joins.
        let mut plane = vec![0.0; width * self.counts[1]];
        for y in lines {
            control.check()?;
            place[1] = y;
            let (row, across) = spline(self.position(1, y), self.counts[1]);
            for (&x, sign) in
                self.window.chords(&place).as_flattened().iter().zip([1.0, -1.0].iter().cycle())
            {
                let (column, along) = spline(self.position(0, x) + 0.5, width);
                for k in 0..16 {
                    plane[(row + k / 4) * width + column + k % 4] +=
                        sign * across[k / 4] * along[k % 4] * spacing / self.step;
                }
            }
        }
        for row in plane.chunks_mut(width) {
            (1..width).for_each(|column| row[column] += row[column - 1]);
        }
        Ok(plane)
    }

    /// The window's chords on closely spaced lines, smoothed like points.
    fn cover(&self, control: &Control) -> Result<Vec<f64>> {
        let mut place = self.window.bounds().low();
        let mut lattice = self.section(place, control)?;
        if D == 3 {
            let (heights, spacing) = self.layers(D - 1);
            let mut plane =
                std::mem::replace(&mut lattice, vec![0.0; self.counts.iter().product()]);
            for z in heights {
                control.check()?;
                place[D - 1] = z;
                if !self.window.is_upright() {
                    plane = self.section(place, control)?;
                }
                let (first, shares) = spline(self.position(D - 1, z), self.counts[D - 1]);
                for (sums, share) in lattice.chunks_mut(plane.len()).skip(first).zip(shares) {
                    let weight = share * spacing / self.step;
                    sums.iter_mut().zip(&plane).for_each(|(sum, value)| *sum += weight * value);
                }
            }
        }
        // Summing a cubic spline gives the integral of a quadratic one, whose variance is 1/4.
        let variance = |axis| if axis == 0 { SPLINE + 0.25 } else { 2.0 * SPLINE };
        (0..D).try_fold(lattice, |lattice, axis| self.blur(&lattice, axis, variance(axis), control))
    }

    #[inline(always)]
    fn mass_inside(&self, point: &Point<D>, splines: &[(usize, [f64; 4]); D]) -> f64 {
        if let Some(inside) = &self.inside {
            return self.read(inside, splines).max(1e-12);
        }
        let (low, high) = (self.window.bounds().low(), self.window.bounds().high());
        let half = |gap: f64| 0.5 * libm::erf(gap / (SQRT_2 * self.sigma));
        (0..D).map(|axis| half(point[axis] - low[axis]) + half(high[axis] - point[axis])).product()
    }

    /// The lattice from which the sum of the points' kernels is read, in points a cubed step.
    fn smooth(
        &self,
        points: &[Point<D>],
        mass: impl Fn(&Point<D>) -> f64,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let mut lattice = vec![0.0; self.counts.iter().product()];
        for point in points {
            control.check()?;
            let (splines, mass) = (self.splines(point), mass(point));
            self.rows(&splines, |first, weight| {
                let row = lattice[first..][..4].iter_mut().zip(splines[0].1);
                row.for_each(|(node, share)| *node += mass * weight * share);
            });
        }
        (0..D).try_fold(lattice, |lattice, axis| self.blur(&lattice, axis, 2.0 * SPLINE, control))
    }

    /// The estimate at each point from the others, and the number that were raised to the least.
    pub(super) fn leaving_out(
        &self,
        points: &[Point<D>],
        control: &Control,
    ) -> Result<(Vec<f64>, usize)> {
        let (lattice, taps) = (self.smooth(points, |_| 1.0, control)?, Self::taps(2.0 * SPLINE));
        let least = (-0.5 * LONELY * LONELY).exp() / (TAU.sqrt() * Self::STEPS).powi(D as i32);
        // What a point adds to its own value, exactly as the lattice has it.
        let own = |(_, [a, b, c, d]): (usize, [f64; 4])| {
            taps[0] * (a * a + b * b + c * c + d * d)
                + 2.0
                    * (taps[1] * (a * b + b * c + c * d)
                        + taps[2] * (a * c + b * d)
                        + taps[3] * a * d)
        };
        let mut values = vec![0.0; points.len()];
        let tasks = values.par_chunks_mut(TASK).zip(points.par_chunks(TASK));
        let lonely = tasks.map(|(values, points)| {
            let mut lonely = 0;
            for (value, point) in values.iter_mut().zip(points) {
                let splines = self.splines(point);
                let others =
                    self.read(&lattice, &splines) - splines.map(own).iter().product::<f64>();
                lonely += usize::from(others < least);
                *value = others.max(least)
                    / self.step.powi(D as i32)
                    / self.mass_inside(point, &splines);
            }
            control.check().map(|()| lonely)
        });
        let lonely = lonely.sum::<Result<usize>>()?;
        Ok((values, lonely))
    }

    /// An estimate to simulate from, on pixels no larger than the lattice's. Smoothing flattens
    /// slopes, so simulations would scatter less than the data. What it misses is smoothed in turn
    /// (Jones, Linton and Nielsen 1995), and half of that multiplied back on the log scale: all of it
    /// adds so much noise that they scatter more.
    pub(super) fn map(&self, points: &[Point<D>], control: &Control) -> Result<Raster<D>> {
        let at = |lattice: &[f64], place: &Point<D>| {
            let splines = self.splines(place);
            // Outside the window the estimate is a ratio of vanishing numbers.
            let mass = self.mass_inside(place, &splines);
            self.read(lattice, &splines).max(0.0) / self.step.powi(D as i32) / mass
        };
        let pilot = self.smooth(points, |_| 1.0, control)?;
        let missed = self.smooth(points, |point| at(&pilot, point).recip(), control)?;
        let fewest = if D == 2 { 64 } else { 16 };
        let frame: Cuboid<D> = *self.window.bounds();
        let counts = frame.sides().map(|side| (side / self.step).ceil() as usize);
        let finer = (fewest / counts.iter().max().unwrap_or(&1)).max(1);
        let mut map =
            Raster::tabulate(frame, counts.map(|count| count * finer), control, |centre| {
                at(&pilot, centre) * at(&missed, centre).sqrt()
            })?;
        let inside = (0..map.values.len()).filter(|&k| self.window.contains(&map.place(k, 0.5)));
        let (pixels, sum) = inside.fold((0.0, 0.0), |(n, sum), k| (n + 1.0, sum + map.values[k]));
        if sum > 0.0 {
            let scale = points.len() as f64 / self.window.volume() * pixels / sum;
            map.values.iter_mut().for_each(|value| *value *= scale);
        }
        Ok(map)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::solid_tests::{holed_prism, shell};
    use crate::geometry::{difference, lattice, norm_squared};
    use crate::testing::{cuboid, square_with_hole, uniform};

    fn matches_the_direct_sum<const D: usize>(window: &Window<D>, sigma: f64, tolerance: f64) {
        let (points, control) = (uniform(window, 400, 1), Control::default());
        let smoother = Smoother::new(window, sigma, &control).unwrap();
        let (values, _) = smoother.leaving_out(&points, &control).unwrap();
        let locations = lattice(window, 400_000);
        for (point, value) in points.iter().zip(values).take(25) {
            let kernel =
                |other| (-0.5 * norm_squared(&difference(other, point)) / sigma.powi(2)).exp();
            let mass = locations.iter().map(kernel).sum::<f64>() / locations.len() as f64;
            let expected =
                (points.iter().map(kernel).sum::<f64>() - 1.0) / (mass * window.volume());
            assert!((value / expected - 1.0).abs() < tolerance, "{value} against {expected}");
        }
    }

    #[test]
    fn the_estimate_is_the_sum_of_the_other_kernels_over_the_mass_inside() {
        for sigma in [0.7, 2.0, 50.0] {
            matches_the_direct_sum(&cuboid([10.0, 6.0]), sigma, 1e-3);
            matches_the_direct_sum(&square_with_hole(), sigma, 2e-3);
            matches_the_direct_sum(&cuboid([5.0, 4.0, 3.0]), sigma, 3e-3);
        }
    }

    #[test]
    fn the_map_for_simulations_keeps_the_count_and_more_of_a_slope_than_one_smoothing() {
        // The density is proportional to exp(3x), so the left quarter holds this share.
        let share = 0.75f64.exp_m1() / 3f64.exp_m1();
        let (window, control) = (cuboid([1.0, 1.0]), Control::default());
        let steep = |[x, y]: Point<2>| [(x * 3f64.exp_m1()).ln_1p() / 3.0, y];
        let points: Vec<_> = lattice(&window, 20_000).into_iter().map(steep).collect();
        let map = Smoother::new(&window, 0.125, &control).unwrap().map(&points, &control).unwrap();
        let sum = |below: f64| {
            let left = (0..map.values.len()).filter(|&k| map.place(k, 0.5)[0] < below);
            left.map(|k| map.values[k]).sum::<f64>() / map.values.len() as f64
        };
        assert!((sum(1.0) / points.len() as f64 - 1.0).abs() < 1e-9);
        let smoother = Smoother::new(&window, 0.125, &control).unwrap();
        let places = lattice(&window, 20_000);
        let once = smoother.smooth(&points, |_| 1.0, &control).unwrap();
        let at = |place: &Point<2>| {
            let splines = smoother.splines(place);
            smoother.read(&once, &splines) / smoother.mass_inside(place, &splines)
        };
        let plain = places.iter().filter(|place| place[0] < 0.25).map(at).sum::<f64>()
            / places.iter().map(at).sum::<f64>();
        assert!((sum(0.25) / sum(1.0) - share).abs() < 0.8 * (plain - share));
    }

    #[test]
    fn the_mass_in_a_prism_or_a_mask_is_the_sum_over_its_unit_cubes() {
        for (window, sigma) in
            [(holed_prism(), 1.0), (shell([10, 10, 5]), 1.0), (shell([10; 3]), 3.0)]
        {
            let smoother = Smoother::new(&window, sigma, &Control::default()).unwrap();
            let cubes =
                (0..1000).map(|k| [k % 10, k / 10 % 10, k / 100].map(|i| f64::from(i) + 0.5));
            let cubes: Vec<_> = cubes.filter(|centre| window.contains(centre)).collect();
            let below = |x: f64| 0.5 * libm::erf(x / (SQRT_2 * sigma));
            for point in uniform(&window, 50, 1) {
                let mass =
                    |centre| difference(centre, &point).map(|x| below(x + 0.5) - below(x - 0.5));
                let expected: f64 = cubes.iter().map(|own| mass(own).iter().product::<f64>()).sum();
                let found = smoother.mass_inside(&point, &smoother.splines(&point));
                assert!((found / expected - 1.0).abs() < 3e-3, "{found} against {expected}");
            }
        }
    }
}
