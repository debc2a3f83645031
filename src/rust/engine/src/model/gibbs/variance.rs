//! The covariance of the estimates: the inverse information on both sides of the variance of the
//! score, which exceeds the information by what neighbours share (Coeurjolly and Rubak 2013).

use nalgebra::DMatrix;
use rand::Rng;
use rayon::prelude::*;

use super::estimate::{Estimate, Problem};
use super::survey::{Standing, Surveyor};
use crate::geometry::{ball_volume, lattice, norm_squared, Details, Point};
use crate::runtime::{check_memory, Control, Seed};
use crate::{Error, Result};

/// The integral over pairs of places takes so many, within these bounds, for each point.
const PAIRS_A_POINT: usize = 32;
const PAIRS: [usize; 2] = [1 << 15, 1 << 19];
/// The estimate of what neighbours share is noisy. In no direction may it take the variance of the
/// score below this share of the information.
const FLOOR: f64 = 0.25;
const CHUNK: usize = 4096;

/// For free positions: the integral over two near places of their statistics, times how much less
/// likely points are at both than if they did not interact.
fn between_places<const D: usize>(
    estimate: &Estimate,
    surveyor: &Surveyor<D>,
    control: &Control,
) -> Result<DMatrix<f64>> {
    let Estimate { layout, parameters, .. } = estimate;
    let (window, scheme, indices) = (&surveyor.pattern.window, surveyor.scheme, layout.indices());
    let slopes = Vec::from_iter(indices.iter().map(|&index| parameters[index]));
    let count = (PAIRS_A_POINT * surveyor.pattern.points().len()).clamp(PAIRS[0], PAIRS[1]);
    let (places, types, reach) = (lattice(window, count), layout.types, scheme.reach());
    let chunk = |(index, places): (usize, &[Point<D>])| {
        let mut sum = DMatrix::zeros(parameters.len(), parameters.len());
        let (mut room, stream) =
            (vec![0.0; layout.features()], &mut Seed::new(0).child(index).stream());
        let mut sides = [(); 2].map(|()| (Vec::new(), vec![0.0; types]));
        for place in places {
            control.check()?;
            let (shift, distance) = loop {
                let shift: Point<D> = std::array::from_fn(|_| stream.random_range(-reach..reach));
                let distance = norm_squared(&shift).sqrt();
                if distance <= reach {
                    break (shift, distance);
                }
            };
            let other = std::array::from_fn(|axis| place[axis] + shift[axis]);
            let open = window.contains(&other)
                && sides.iter_mut().zip([place, &other]).all(|((entries, rates), place)| {
                    let standing = layout.read(surveyor, (place, None), &mut room, entries);
                    layout.rates(&slopes, entries, false, rates);
                    standing == Standing::Open
                });
            let ring = surveyor.first_holding(distance);
            for (a, b) in (0..types * types * usize::from(open)).map(|k| (k / types, k % types)) {
                let gamma = parameters[layout.gamma(a, b, ring)].exp();
                let lack = if distance <= scheme.hardcore { 1.0 } else { 1.0 - gamma };
                let weight = sides[0].1[a] * sides[1].1[b] * lack;
                for &(f, x) in &sides[0].0 {
                    for &(g, y) in &sides[1].0 {
                        sum[(indices[f * types + a], indices[g * types + b])] += weight * x * y;
                    }
                }
            }
        }
        Ok(sum)
    };
    let size = places.len().div_ceil(16).max(CHUNK);
    let sums: Vec<DMatrix<f64>> =
        places.par_chunks(size).enumerate().map(chunk).collect::<Result<_>>()?;
    let zero = DMatrix::zeros(parameters.len(), parameters.len());
    let scale = window.volume() / places.len() as f64 * ball_volume::<D>(reach);
    Ok(sums.into_iter().fold(zero, |a, b| a + b) * scale)
}

/// For given positions: the products of the scores of neighbours.
fn between_cells<const D: usize>(
    estimate: &Estimate,
    surveyor: &Surveyor<D>,
    control: &Control,
) -> Result<DMatrix<f64>> {
    let Estimate { layout, parameters, .. } = estimate;
    let (cells, indices, count) = (&surveyor.pattern.cells, layout.indices(), parameters.len());
    let slopes = Vec::from_iter(indices.iter().map(|&index| parameters[index]));
    let bytes = 8.0 * count as f64 * cells.points.len() as f64;
    check_memory(
        "The scores of the cells",
        bytes,
        "Merge some types, or fit a part of the image.",
    )?;
    let mut scores = DMatrix::zeros(count, cells.points.len());
    let (mut room, mut entries) = (vec![0.0; layout.features()], Vec::new());
    let mut rates = vec![0.0; layout.types];
    for (index, point) in cells.points.iter().enumerate() {
        control.check()?;
        layout.read(surveyor, (point, Some(index)), &mut room, &mut entries);
        layout.rates(&slopes, &entries, true, &mut rates);
        rates[cells.type_of(index)] -= 1.0;
        for &(feature, value) in &entries {
            for (&row, rate) in indices[feature * layout.types..].iter().zip(&rates) {
                scores[(row, index)] -= value * rate;
            }
        }
    }
    let (mut sum, size) = (DMatrix::zeros(count, count), (1 << 24) / count.pow(2) + 1);
    for (chunk, points) in cells.points.chunks(size).enumerate() {
        control.check()?;
        let mut around = DMatrix::zeros(count, points.len());
        for (index, point) in points.iter().enumerate() {
            surveyor.survey(point, Some(chunk * size + index), |other, _, _| {
                around.column_mut(index).axpy(1.0, &scores.column(other), 1.0);
            });
        }
        sum.gemm(1.0, &scores.columns(chunk * size, points.len()), &around.transpose(), 1.0);
    }
    Ok(sum)
}

pub struct Spread {
    pub covariance: DMatrix<f64>,
    /// The effective number of parameters (Varin and Vidoni 2005).
    freedom: f64,
}

impl Spread {
    pub fn details(self) -> Details {
        vec![("covariance", self.covariance.as_slice().to_vec()), ("freedom", vec![self.freedom])]
    }
}

pub fn inspect<const D: usize>(
    problem: &Problem<D>,
    estimate: &Estimate,
    control: &Control,
) -> Result<Spread> {
    let (layout, count) = (&estimate.layout, estimate.parameters.len());
    let mut shared = DMatrix::zeros(count, count);
    for pattern in problem.patterns.iter().filter(|_| layout.rings > 0) {
        let between = if problem.conditional { between_cells } else { between_places };
        shared += between(estimate, &Surveyor::new(pattern, problem.scheme, control)?, control)?;
    }
    for index in (layout.first_gamma()..count).filter(|_| !problem.conditional) {
        shared[(index, index)] += estimate.observed[index];
    }
    let root = estimate.information.clone().cholesky().and_then(|own| own.l().try_inverse());
    let root = root
        .filter(|_| shared.iter().all(|x| x.is_finite()))
        .ok_or_else(|| Error::Unidentifiable("The estimates have no finite variance.".into()))?;
    let whitened = &root * (&shared + shared.transpose()) * 0.5 * root.transpose();
    let mut excess = whitened.symmetric_eigen();
    excess.eigenvalues.apply(|own| *own = (1.0 + *own).max(FLOOR));
    let idle = estimate.parameters.iter().filter(|own| own.is_infinite()).count();
    let freedom = excess.eigenvalues.sum() - (idle + 2 * usize::from(problem.conditional)) as f64;
    Ok(Spread { covariance: root.transpose() * excess.recompose() * root, freedom })
}
