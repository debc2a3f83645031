//! First guesses: every rotation of a small copy, each at all shifts by Fourier transform.

use std::f64::consts::TAU;

use rayon::prelude::*;
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlannerScalar};

use super::edges::Edges;
use super::level::Level;
use super::map::{rotation, Map, Matrix, Vector};
use crate::image::Volume;
use crate::runtime::Control;
use crate::Result;

/// Transforms a square, and leaves it transposed.
fn transform(values: &mut [Complex32], fft: &dyn Fft<f32>) {
    let side = fft.len();
    fft.process(values);
    for (row, column) in (0..side).flat_map(|row| (0..row).map(move |column| (row, column))) {
        values.swap(row * side + column, column * side + row);
    }
    fft.process(values);
}

fn spectrum(edges: &Edges, fft: &dyn Fft<f32>) -> Vec<Complex32> {
    let mut values = vec![Complex32::default(); fft.len().pow(2)];
    for (to, from) in values.chunks_mut(fft.len()).zip(edges.values.chunks(2 * edges.size[0])) {
        to.iter_mut()
            .zip(from.chunks(2))
            .for_each(|(z, pair)| *z = Complex32::new(pair[0], pair[1]));
    }
    transform(&mut values, fft);
    values
}

/// The best `count` maps that are a rotation after `base`, and differ in their angles.
pub fn first_guesses(
    level: &Level,
    base: Matrix,
    count: usize,
    control: &Control,
) -> Result<Vec<Map>> {
    let [width, height, _] = level.lookup.size;
    let middle = 0.5 * level.lookup_pixel * Vector::new(width as f64, height as f64);
    let pixel = level.pixel * base.determinant().abs().sqrt();
    // The canvas holds the look-up section at any angle.
    let canvas = (2.0 * middle.norm() / pixel).ceil() as usize + 2;
    let longest = level.edges.size[0].max(level.edges.size[1]);
    // Shifts wrap around, and are taken as the nearest to that which joins the two middles.
    let side = (5 * canvas.max(longest) / 4).next_multiple_of(32);
    let mut planner = FftPlannerScalar::new();
    let (forward, inverse) = (planner.plan_fft_forward(side), planner.plan_fft_inverse(side));
    let reference = spectrum(&level.edges, &*forward);
    let angles = (5 * longest.min(canvas) / 4).max(64).next_multiple_of(4);
    let at_angle = |index: usize| {
        let linear = rotation(TAU * index as f64 / angles as f64) * base;
        let corner = middle - linear * Vector::repeat(0.5 * canvas as f64 * level.pixel);
        let turned = Volume::from_fn([canvas; 2], control, |x, y| {
            let place = level.pixel * Vector::new(x as f64 + 0.5, y as f64 + 0.5);
            level.lookup.at(((linear * place + corner) / level.lookup_pixel).into())
        })?;
        let mut fits = spectrum(&Edges::of(&turned, control)?, &*forward);
        fits.iter_mut().zip(&reference).for_each(|(fit, other)| *fit *= other.conj());
        transform(&mut fits, &*inverse);
        let best = (0..fits.len()).max_by(|&a, &b| fits[a].re.total_cmp(&fits[b].re)).unwrap_or(0);
        let signed = |at: usize, axis: usize| {
            let centred = 0.5 * (canvas as f64 - level.edges.size[axis] as f64);
            at as f64 - side as f64 * ((at as f64 - centred) / side as f64).round()
        };
        let shift = level.pixel * Vector::new(signed(best % side, 0), signed(best / side, 1));
        Ok((fits[best].re, Map { linear, offset: corner + linear * shift, local: None }))
    };
    let all: Vec<(f32, Map)> = (0..angles).into_par_iter().map(at_angle).collect::<Result<_>>()?;
    let is_peak =
        |&i: &usize| [1, angles - 1].iter().all(|step| all[i].0 >= all[(i + step) % angles].0);
    let mut peaks: Vec<usize> = (0..angles).filter(is_peak).collect();
    peaks.sort_by(|&a, &b| all[b].0.total_cmp(&all[a].0));
    Ok(peaks.into_iter().take(count).map(|index| all[index].1.clone()).collect())
}
