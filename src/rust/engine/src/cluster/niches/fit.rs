//! The centres of the niches, and their number.

use rayon::prelude::*;

use super::means::Shares;
use super::sample::{NicheImage, Sampled};
use super::stability::{stability, Stability, Views};
use crate::runtime::{Control, Seed};
use crate::summary::Neighbourhood;
use crate::{Error, Result};

/// The cells that are sampled from a study, but for rounding up in each image.
const SAMPLE: f64 = 12_000.0;
const STARTS: usize = 8;

#[derive(Debug, Clone, PartialEq)]
pub struct Niches {
    /// The shares of the types in one niche after another.
    pub centres: Vec<f32>,
    /// The weight of the cells in each; zero if the surroundings are too few to fill them all.
    pub weights: Vec<f64>,
    /// None for a single niche.
    pub stability: Option<Stability>,
}

/// The niches for each of the `numbers` of them. Each image counts by its weight.
pub fn fit_niches<const D: usize>(
    images: &[NicheImage<D>],
    weights: &[f64],
    (types, neighbourhood): (usize, &Neighbourhood),
    numbers: &[usize],
    seed: Seed,
    control: &Control,
) -> Result<Vec<Niches>> {
    if weights.len() != images.len() || numbers.contains(&0) {
        return Err(Error::invalid("The weights or the numbers of niches are damaged."));
    }
    control.expect(images.len() + numbers.len());
    let total: f64 = weights.iter().sum();
    let samples = images.par_iter().zip(weights).map(|(image, &weight)| {
        let size = (SAMPLE * weight / total).ceil() as usize;
        image.sample(types, neighbourhood, (size, weight), control).inspect(|_| control.advance(1))
    });
    let samples: Vec<Vec<Sampled>> = samples.collect::<Result<_>>()?;
    let cells = || samples.iter().flatten();
    if cells().next().is_none() {
        return Err(Error::invalid(
            "Too few cells have a type to find niches.\nDrop the cells that have none.",
        ));
    }
    let shares = Shares::new(types, cells().map(|cell| &cell.counts[..]));
    let halves = [0, 1].map(|half| Shares::new(types, cells().map(|cell| &cell.halves[half][..])));
    let weights: Vec<f64> = cells().map(|cell| cell.weight).collect();

    let fit = |&k: &usize| {
        let starts = (0..STARTS).into_par_iter().map(|start| {
            shares.cluster(&weights, k, &mut seed.child(k).child(start).stream(), control)
        });
        let starts = starts.collect::<Result<Vec<_>>>()?.into_iter();
        let best = starts.min_by(|a, b| a.squares.total_cmp(&b.squares)).expect("there are starts");
        let [first, second] = halves.each_ref().map(|half| half.nearest(&best.centres, control));
        let mut found = first.iter().zip(&second).map(|(a, b)| [a.0 as usize, b.0 as usize]);
        let mut views = |image: &Vec<Sampled>| {
            let own = image.iter().zip(&mut found).filter(|(_, niches)| !niches.contains(&k));
            own.map(|(cell, niches)| Views { niches, weight: cell.weight, overlap: cell.overlap })
                .collect()
        };
        let views: Vec<Vec<Views>> = samples.iter().map(&mut views).collect();
        control.advance(1);
        let stability = (k > 1).then(|| stability(&views, k));
        Ok(Niches { centres: best.centres, weights: best.weights, stability })
    };
    numbers.par_iter().map(fit).collect()
}
