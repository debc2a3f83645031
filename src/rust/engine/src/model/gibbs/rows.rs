//! The places over which the pseudolikelihood integrates, and that integral with its derivatives.

use std::collections::HashMap;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::layout::{pair_count, pair_index, Layout};
use super::solver::Evaluation;
use super::survey::{Standing, Surveyor};
use crate::geometry::Point;
use crate::runtime::Control;
use crate::Result;

/// Places whose counts agree to within 1 / this are merged at their mean. The integral's relative
/// error from that is below (ln γ)² / 1500.
pub const BINS_A_NEIGHBOUR: f64 = 8.0;
/// The work is split into so many parts at most, whatever the threads.
const PARTS: usize = 16;

/// The features of some places, and the area that each stands for.
#[derive(Default)]
pub struct Rows {
    areas: Vec<f64>,
    ends: Vec<usize>,
    entries: Vec<(usize, f64)>,
}

impl Rows {
    /// Of the open `places`. If those are data, the `first` has that index.
    pub fn new<const D: usize>(
        layout: &Layout,
        surveyor: &Surveyor<D>,
        (places, first): (&[Point<D>], Option<usize>),
        area: f64,
        control: &Control,
    ) -> Result<Self> {
        let (mut rows, mut seen) = (Self::default(), HashMap::new());
        let (mut room, mut entries) = (vec![0.0; layout.features()], Vec::new());
        for (index, place) in places.iter().enumerate() {
            control.check()?;
            let datum = first.map(|first| first + index);
            if layout.read(surveyor, (place, datum), &mut room, &mut entries) != Standing::Open {
                continue;
            }
            let key = entries.iter().fold(0u64, |key, &(feature, value)| {
                let bin = (feature as u64) << 32 | (value * BINS_A_NEIGHBOUR) as u64;
                (key.rotate_left(29) ^ bin).wrapping_mul(0x9E37_79B9_7F4A_7C15)
            });
            let (merging, next) = (layout.covariates == 0 && first.is_none(), rows.areas.len());
            let row = if merging { *seen.entry(key).or_insert(next) } else { next };
            if row == next {
                rows.entries.extend(&entries);
                rows.ends.push(rows.entries.len());
                rows.areas.push(area);
            } else {
                rows.areas[row] += area;
                let (share, end) = (area / rows.areas[row], rows.ends[row]);
                for (mean, own) in rows.entries[..end].iter_mut().rev().zip(entries.iter().rev()) {
                    mean.1 += share * (own.1 - mean.1);
                }
            }
        }
        Ok(rows)
    }

    pub fn area(&self) -> f64 {
        self.areas.iter().sum()
    }

    /// Adds to the integral, to its first derivatives by feature and type, and to its second ones by
    /// pair of features and by type or, if `conditional`, pair of types.
    #[inline(always)]
    fn add_to(&self, sums: &mut Sums, layout: &Layout, slopes: &[f64], conditional: bool) {
        let (types, mut start) = (layout.types, 0);
        let (mut rates, mut products) = (vec![0.0; types], Vec::new());
        let add = |to: &mut [f64], from: &[f64], factor: f64| {
            to.iter_mut().zip(from).for_each(|(sum, value)| *sum += factor * value);
        };
        for (&area, &end) in self.areas.iter().zip(&self.ends) {
            let entries = &self.entries[std::mem::replace(&mut start, end)..end];
            let scale = layout.rates(slopes, entries, conditional, &mut rates);
            sums.value += area * if conditional { scale } else { rates.iter().sum() };
            if conditional {
                products.clear();
                for (a, &own) in rates.iter().enumerate() {
                    products.push(own * (1.0 - own));
                    products.extend(rates[a + 1..].iter().map(|other| -own * other));
                }
            }
            let curvature = if conditional { &products } else { &rates };
            for (count, &(feature, value)) in entries.iter().enumerate() {
                add(&mut sums.first[feature * types..], &rates, area * value);
                for &(other, factor) in &entries[..=count] {
                    let place = (pair_count(feature) + other) * curvature.len();
                    add(&mut sums.second[place..], curvature, area * value * factor);
                }
            }
        }
    }
}

struct Sums {
    value: f64,
    first: Vec<f64>,
    second: Vec<f64>,
}

/// The integral over `all` rows and its derivatives, at `parameters`. It is cut short if cancelled.
pub fn integral(
    all: &[Rows],
    layout: &Layout,
    parameters: &[f64],
    conditional: bool,
    control: &Control,
) -> Evaluation {
    let (types, features, indices) = (layout.types, layout.features(), layout.indices());
    let slopes = Vec::from_iter(indices.iter().map(|&index| parameters[index]));
    let width = if conditional { pair_count(types) } else { types };
    let blank = || Sums {
        value: 0.0,
        first: vec![0.0; features * types],
        second: vec![0.0; pair_count(features) * width],
    };
    let part = |part: &[Rows]| {
        let mut sums = blank();
        for rows in part.iter().take_while(|_| control.check().is_ok()) {
            control.vectors().run(
                #[inline(always)]
                || rows.add_to(&mut sums, layout, &slopes, conditional),
            );
        }
        sums
    };
    let parts: Vec<Sums> = all.par_chunks(all.len().div_ceil(PARTS).max(1)).map(part).collect();
    let Sums { value, first, second } = parts.into_iter().fold(blank(), |mut total, own| {
        total.value += own.value;
        total.first.iter_mut().zip(own.first).for_each(|(sum, x)| *sum += x);
        total.second.iter_mut().zip(own.second).for_each(|(sum, x)| *sum += x);
        total
    });
    let mut gradient = DVector::zeros(parameters.len());
    let mut information = DMatrix::zeros(parameters.len(), parameters.len());
    for (k, &row) in indices.iter().enumerate() {
        gradient[row] += first[k];
        for (l, &column) in indices.iter().enumerate() {
            let ([f, g], [a, b]) = ([k / types, l / types], [k % types, l % types]);
            if conditional || a == b {
                let own = if conditional { pair_index(types, a, b) } else { a };
                information[(row, column)] +=
                    second[(pair_count(f.max(g)) + f.min(g)) * width + own];
            }
        }
    }
    Evaluation { value, gradient, information }
}
