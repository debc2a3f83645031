//! Matérn II thinning of a Poisson process whose intensity is an image (Andersen 2016, Paper D,
//! eqs 22 and 23). The intensity is constant on each pixel, and zero outside the image.

use rand::Rng;
use rayon::prelude::*;

use super::quadrature::{graded, panels};
use super::simulate::{check_work, thinned, with_count};
use crate::geometry::{ball_volume, difference, norm_squared, Cuboid, Point, Raster};
use crate::model::fitting::check_parameter;
use crate::model::interface::{Model, Sampler, Scene};
use crate::model::poisson::poisson_count;
use crate::runtime::{Control, Record, Stream};
use crate::Result;

#[derive(Debug, Clone)]
pub struct ThinnedPoisson {
    driving: Raster<2>,
    pixel: Point<2>,
    /// For each row, the sums of its first 0, 1, ... pixels.
    sums: Vec<f64>,
    hardcore: f64,
}

/// The chance to be the earliest among a Poisson number of rivals with this mean.
fn earliest(rivals: f64) -> f64 {
    if rivals > 0.0 {
        -(-rivals).exp_m1() / rivals
    } else {
        1.0
    }
}

/// The chance that two points survive in a given order, if the later has `own` rivals and the
/// earlier `further` ones. As printed, eq 23 divides by `further`, which may be zero.
fn both_in_order(own: f64, further: f64) -> f64 {
    if further > 1e-4 * (1.0 + own) {
        return (earliest(own) - earliest(own + further)) / further;
    }
    let middle = own + 0.5 * further;
    if middle > 1e-4 {
        (earliest(middle) - (-middle).exp()) / middle
    } else {
        0.5 - middle / 3.0
    }
}

impl ThinnedPoisson {
    pub fn read(record: &impl Record) -> Result<Self> {
        let driving = Raster::read_intensity(&record.list("driving")?)?;
        let running = |sum: &mut f64, value: &f64| {
            *sum += value;
            Some(*sum)
        };
        let rows = driving.values.chunks(driving.size[0]);
        let sums = rows.flat_map(|row| [0.0].into_iter().chain(row.iter().scan(0.0, running)));
        let (sums, hardcore) = (sums.collect(), record.number("hardcore")?);
        Ok(Self {
            pixel: driving.pixel(),
            driving,
            sums,
            hardcore: check_parameter("hardcore", hardcore)?,
        })
    }

    /// A coordinate in pixels from the corner, within the image, and the pixel that holds it.
    fn locate(&self, axis: usize, coordinate: f64) -> (f64, usize) {
        let position = (coordinate - self.driving.frame().low()[axis]) / self.pixel[axis];
        let position = position.clamp(0.0, self.driving.size[axis] as f64);
        (position, (position as usize).min(self.driving.size[axis] - 1))
    }

    /// The mean number of proposals within the hard core of both `centres`, which may coincide.
    fn rivals(&self, centres: [Point<2>; 2], nodes: usize) -> f64 {
        let (h, [low, high]) =
            (self.hardcore, [self.driving.frame().low()[1], self.driving.frame().high()[1]]);
        let [first, second] = centres.map(|centre| centre[1]);
        let span = [(first.max(second) - h).max(low), (first.min(second) + h).min(high)];
        let rows = self.locate(1, span[0]).1 + 1..=self.locate(1, span[1]).1;
        let edges: Vec<f64> = rows.map(|row| low + row as f64 * self.pixel[1]).collect();
        let mut sum = 0.0;
        for strip in panels(span, &edges) {
            let row = self.locate(1, 0.5 * (strip[0] + strip[1])).1;
            let up_to = |x: f64| {
                let (position, column) = self.locate(0, x);
                self.sums[row * (self.driving.size[0] + 1) + column]
                    + (position - column as f64)
                        * self.driving.values[row * self.driving.size[0] + column]
            };
            let order = 4 + (nodes as f64 * (strip[1] - strip[0]) / (2.0 * h)) as usize;
            for (y, thickness) in graded(order, strip) {
                let [a, b] = centres.map(|[x, centre]| {
                    let half = (h * h - (y - centre).powi(2)).max(0.0).sqrt();
                    [x - half, x + half]
                });
                sum += thickness * (up_to(a[1].min(b[1])) - up_to(a[0].max(b[0]))).max(0.0);
            }
        }
        sum * self.pixel[0]
    }

    /// The chance that a proposal at the centre of each pixel survives (eq 22).
    pub fn retention(&self, control: &Control) -> Result<Vec<f64>> {
        let at = |index: usize| {
            let centre = self.driving.place(index, 0.5);
            control.check().map(|()| earliest(self.rivals([centre; 2], 24)))
        };
        (0..self.driving.values.len()).into_par_iter().map(at).collect()
    }

    /// The pair correlation of two places (eq 23 over eq 22 at each).
    pub fn pair_correlation_of(&self, places: [Point<2>; 2]) -> f64 {
        let distance = norm_squared(&difference(&places[0], &places[1])).sqrt();
        if distance <= self.hardcore || distance >= 2.0 * self.hardcore {
            return f64::from(distance > self.hardcore || self.hardcore == 0.0);
        }
        let [first, second] = places.map(|place| self.rivals([place; 2], 200));
        let shared = self.rivals(places, 400).min(first).min(second);
        (both_in_order(first, second - shared) + both_in_order(second, first - shared))
            / (earliest(first) * earliest(second))
    }

    /// The pixels that meet `region`, with the running total of their mean numbers of proposals.
    fn pixels_in(&self, region: &Cuboid<2>) -> Vec<(f64, usize)> {
        let range = |axis| {
            self.locate(axis, region.low()[axis]).1..=self.locate(axis, region.high()[axis]).1
        };
        let (mut total, width) = (0.0, self.driving.size[0]);
        let cumulate = |index: usize| {
            total += self.driving.values[index] * self.pixel[0] * self.pixel[1];
            (total, index)
        };
        range(1).flat_map(|row| range(0).map(move |x| row * width + x)).map(cumulate).collect()
    }
}

impl Model<2> for ThinnedPoisson {
    fn prepare<'a>(&'a self, scene: Scene<'a, 2>) -> Result<Sampler<'a, 2>> {
        let Scene { window, settings, control, .. } = scene;
        let pixels = self.pixels_in(&window.bounds().dilated(self.hardcore));
        let total = pixels.last().map_or(0.0, |last| last.0);
        let peak = self.driving.values.iter().fold(0.0, |peak: f64, &value| peak.max(value));
        check_work(total * total.min(peak * ball_volume::<2>(self.hardcore)))?;
        let draw = move |stream: &mut Stream| {
            control.check()?;
            let mut proposals = Vec::new();
            for _ in 0..poisson_count(total, stream)? {
                control.check()?;
                let target = total * stream.random::<f64>();
                let index = pixels.partition_point(|pixel| pixel.0 <= target);
                let corner = self.driving.place(pixels[index.min(pixels.len() - 1)].1, 0.0);
                proposals.push([0, 1].map(|k| corner[k] + stream.random::<f64>() * self.pixel[k]));
            }
            thinned(proposals, self.hardcore, window, stream, control)
        };
        scene.sampler(total, move |stream| with_count(settings.count, total, stream, &draw))
    }
}
