//! Matérn II thinning of a Poisson process whose intensity is an image (Andersen 2016, Paper D,
//! eqs 22 and 23). The intensity is constant on each pixel, and zero outside the image.

use rand::Rng;
use rayon::prelude::*;

use super::quadrature::{graded, panels};
use super::simulate::{check_work, thinned, with_count};
use crate::geometry::{ball_volume, difference, norm_squared, Cuboid, Point, Window};
use crate::model::poisson::poisson_count;
use crate::model::{check_parameter, Model, Simulation};
use crate::runtime::{Control, Stream};
use crate::{Error, Result};

#[derive(Debug, Clone)]
pub struct ThinnedPoisson {
    frame: Cuboid<2>,
    counts: [usize; 2],
    pixel: Point<2>,
    /// Row by row.
    values: Vec<f64>,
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
    /// `values` run fastest along x.
    pub fn new(
        frame: Cuboid<2>,
        counts: [usize; 2],
        values: &[f64],
        hardcore: f64,
    ) -> Result<Self> {
        if values.is_empty()
            || values.len() != counts[0] * counts[1]
            || values.iter().any(|value| !(0.0..1e100).contains(value))
        {
            return Err(Error::invalid("The driving intensity must be finite and not negative."));
        }
        let running = |sum: &mut f64, value: &f64| {
            *sum += value;
            Some(*sum)
        };
        let rows = values.chunks(counts[0]);
        let sums = rows.flat_map(|row| [0.0].into_iter().chain(row.iter().scan(0.0, running)));
        Ok(Self {
            frame,
            counts,
            pixel: [0, 1].map(|axis| frame.sides()[axis] / counts[axis] as f64),
            values: values.to_vec(),
            sums: sums.collect(),
            hardcore: check_parameter("hardcore", hardcore)?,
        })
    }

    /// A coordinate in pixels from the corner, within the image, and the pixel that holds it.
    fn locate(&self, axis: usize, coordinate: f64) -> (f64, usize) {
        let position = (coordinate - self.frame.low()[axis]) / self.pixel[axis];
        let position = position.clamp(0.0, self.counts[axis] as f64);
        (position, (position as usize).min(self.counts[axis] - 1))
    }

    /// The mean number of proposals within the hard core of both `centres`, which may coincide.
    fn rivals(&self, centres: [Point<2>; 2], nodes: usize) -> f64 {
        let (h, [low, high]) = (self.hardcore, [self.frame.low()[1], self.frame.high()[1]]);
        let [first, second] = centres.map(|centre| centre[1]);
        let span = [(first.max(second) - h).max(low), (first.min(second) + h).min(high)];
        let rows = self.locate(1, span[0]).1 + 1..=self.locate(1, span[1]).1;
        let edges: Vec<f64> = rows.map(|row| low + row as f64 * self.pixel[1]).collect();
        let mut sum = 0.0;
        for strip in panels(span, &edges) {
            let row = self.locate(1, 0.5 * (strip[0] + strip[1])).1;
            let up_to = |x: f64| {
                let (position, column) = self.locate(0, x);
                self.sums[row * (self.counts[0] + 1) + column]
                    + (position - column as f64) * self.values[row * self.counts[0] + column]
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
            let cell = [index % self.counts[0], index / self.counts[0]];
            let centre = [0, 1]
                .map(|axis| self.frame.low()[axis] + (cell[axis] as f64 + 0.5) * self.pixel[axis]);
            control.check().map(|()| earliest(self.rivals([centre; 2], 24)))
        };
        (0..self.values.len()).into_par_iter().map(at).collect()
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
    fn pixels_in<const D: usize>(&self, region: &Cuboid<D>) -> Vec<(f64, [usize; 2])> {
        let range = |axis| {
            self.locate(axis, region.low()[axis]).1..=self.locate(axis, region.high()[axis]).1
        };
        let mut total = 0.0;
        let cells = range(1).flat_map(|row| range(0).map(move |column| [column, row]));
        let cumulate = |cell: [usize; 2]| {
            total +=
                self.values[cell[1] * self.counts[0] + cell[0]] * self.pixel[0] * self.pixel[1];
            (total, cell)
        };
        cells.map(cumulate).collect()
    }
}

fn varies() -> Error {
    Error::invalid("The moments of this model vary from place to place.")
}

impl<const D: usize> Model<D> for ThinnedPoisson {
    fn simulate(
        &self,
        window: &Window<D>,
        settings: Simulation,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Vec<Point<D>>> {
        if D != 2 {
            return Err(Error::invalid("An image can drive only a 2D pattern."));
        }
        let pixels = self.pixels_in(&window.bounds().dilated(self.hardcore));
        let total = pixels.last().map_or(0.0, |last| last.0);
        let peak = self.values.iter().fold(0.0, |peak: f64, &value| peak.max(value));
        check_work(total * total.min(peak * ball_volume::<2>(self.hardcore)))?;
        let draw = |stream: &mut Stream| {
            control.check()?;
            let mut proposals = Vec::new();
            for _ in 0..poisson_count(total, stream)? {
                control.check()?;
                let target = total * stream.random::<f64>();
                let index = pixels.partition_point(|pixel| pixel.0 <= target);
                let cell = pixels[index.min(pixels.len() - 1)].1;
                proposals.push(std::array::from_fn(|axis| {
                    let position = cell[axis] as f64 + stream.random::<f64>();
                    self.frame.low()[axis] + position * self.pixel[axis]
                }));
            }
            thinned(proposals, self.hardcore, window, stream, control)
        };
        match settings.count {
            Some(count) => with_count(count, total, stream, draw),
            None => draw(stream),
        }
    }

    fn intensity(&self) -> Result<f64> {
        Err(varies())
    }

    fn pair_correlation(&self, _r: f64) -> Result<f64> {
        Err(varies())
    }

    fn typical_count(&self, window: &Window<D>) -> f64 {
        self.pixels_in(window.bounds()).last().map_or(0.0, |last| last.0)
    }
}
