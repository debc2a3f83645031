//! Pair sums between types under many labellings of the same points.
//!
//! Distances, bins and edge weights do not depend on the labels. So each pair is found once for a
//! whole batch of labellings, and then costs one addition for each. Pairs wait in a queue for
//! their bin, so that those additions stay within the nearest cache.

use std::ops::Range;

use rayon::prelude::*;

use super::interface::{Curve, Labellings, TypePair};
use super::pair_function::{pair_curve, PairFunction};
use super::sweep::{Cloud, Correction, Sweep};
use crate::neighbours::{Candidates, Ends};
use crate::runtime::Control;
use crate::Result;

const QUEUE: usize = 256;
/// The slots of this many pairs are worked out together.
const GROUP: usize = 16;
/// Batches are whole multiples of this many labellings.
const LANES: usize = 8;
const MAX_BATCH: usize = 64;
/// The bytes of one bin's sums, of one chunk's, of all chunks' and of a batch's labels.
const BIN_BYTES: usize = 1 << 14;
const CHUNK_BYTES: usize = 1 << 26;
const SUM_BYTES: usize = 1 << 28;
const LABEL_BYTES: usize = 1 << 28;
const MIN_CHUNK: usize = 256;
const MAX_CHUNKS: usize = 32;
/// If the types asked for make a smaller share of all pairs, it is faster to search them afresh.
const LEAST_SHARE: f64 = 0.1;

impl<const D: usize> Labellings<'_, D> {
    /// For each point in the order `originals`, its label in each of `width` labellings.
    fn table(
        &self,
        first: usize,
        width: usize,
        originals: &[u32],
        control: &Control,
    ) -> Result<Vec<u8>> {
        let mut table = vec![0; width * originals.len() + MAX_BATCH];
        for start in (0..width).step_by(LANES) {
            let draw = |lane| {
                control.check()?;
                let labels = (self.draw)(first + start + lane);
                Ok(originals.iter().map(|&original| labels[original as usize]).collect())
            };
            let drawn: Vec<Vec<u8>> =
                (0..LANES).into_par_iter().map(draw).collect::<Result<_>>()?;
            table[..width * originals.len()]
                .par_chunks_mut(width)
                .with_min_len(1 << 14)
                .enumerate()
                .for_each(|(k, row)| {
                    row[start..].iter_mut().zip(&drawn).for_each(|(label, own)| *label = own[k]);
                });
        }
        Ok(table)
    }
}

/// Sums run fastest over the neighbour's label, then the centre's, the labelling and the bin.
struct Batch {
    table: Vec<u8>,
    width: usize,
    classes: usize,
}

impl Batch {
    fn sums_a_bin(&self) -> usize {
        self.width * self.classes * self.classes
    }

    #[inline(always)]
    fn drain<F: PairFunction>(&self, queue: &mut Vec<(Ends, F::Sum)>, sums: &mut [F::Sum]) {
        let (width, classes) = (self.width.min(MAX_BATCH), self.classes as u16);
        let bases: [u16; MAX_BATCH] =
            std::array::from_fn(|lane| (lane as u16).wrapping_mul(classes * classes));
        let mut slots = [[0u16; MAX_BATCH]; GROUP];
        for group in queue.chunks(GROUP) {
            for (slots, (ends, _)) in slots.iter_mut().zip(group) {
                // Whole rows of the widest batch, of which only the first `width` lanes are used.
                let from = &self.table[ends.centre() * width..][..MAX_BATCH];
                let to = &self.table[ends.neighbour() * width..][..MAX_BATCH];
                for lane in 0..MAX_BATCH {
                    let own = u16::from(from[lane]) * classes + u16::from(to[lane]);
                    slots[lane] = bases[lane].wrapping_add(own);
                }
            }
            for (slots, &(_, term)) in slots.iter().zip(group) {
                for slots in slots[..width].chunks_exact(LANES) {
                    slots.iter().for_each(|&slot| F::merge(&mut sums[usize::from(slot)], &term));
                }
            }
        }
        queue.clear();
    }

    fn chunk<const D: usize, F: PairFunction>(
        &self,
        (function, sweep): (&F, &Sweep<D>),
        cloud: &Cloud<D>,
        mut centres: Range<usize>,
        control: &Control,
    ) -> Result<Vec<F::Sum>> {
        let (bins, size) = (function.bins().limits().len() - 1, self.sums_a_bin());
        let mut sums = vec![F::Sum::default(); bins * size];
        let mut queues = vec![Vec::new(); bins];
        let mut drain = |bin: usize, queue: &mut Vec<(Ends, F::Sum)>| {
            control.vectors().run(
                #[inline(always)]
                || self.drain::<F>(queue, &mut sums[bin * size..][..size]),
            );
        };
        let mut add = |pairs @ Candidates { ends, .. }: Candidates| {
            function.terms(pairs, |index, bin, term| {
                if let Some(queue) = queues.get_mut(bin) {
                    queue.push((ends[index], term));
                    if queue.len() == QUEUE {
                        drain(bin, queue);
                    }
                }
            });
        };
        sweep.run([cloud; 2], &mut centres, true, &mut add, control)?;
        queues.iter_mut().enumerate().for_each(|(bin, queue)| drain(bin, queue));
        Ok(sums)
    }
}

/// The curves of each labelling, or `None` where batches do not apply or do not pay.
pub(super) fn estimate<const D: usize, F: PairFunction>(
    function: &F,
    sweep: &Sweep<D>,
    labellings: &Labellings<D>,
    pairs: &[TypePair],
    control: &Control,
) -> Option<Result<Vec<Vec<Curve>>>> {
    let (n, once) = (labellings.points.len(), sweep.symmetric());
    let largest = usize::from(*labellings.labels.iter().max()?);
    let classes = pairs.as_flattened().iter().fold(largest, |most, &own| most.max(own)) + 1;
    let mut counts = vec![0; classes];
    labellings.labels.iter().for_each(|&label| counts[usize::from(label)] += 1);
    let wanted = pairs.iter().map(|&[from, to]| {
        counts[from] as f64 * counts[to] as f64 * if once && from != to { 2.0 } else { 1.0 }
    });
    let bins = function.bins().limits().len() - 1;
    let bytes = classes * classes * size_of::<F::Sum>();
    let width = (BIN_BYTES / bytes).max(3 * LANES).min(LABEL_BYTES / n);
    let width = width.min((1 << u16::BITS) / (classes * classes));
    let width = width.min(CHUNK_BYTES / (bins * bytes)).min(MAX_BATCH) / LANES * LANES;
    if sweep.correction == Correction::Border
        || width == 0
        || wanted.sum::<f64>() < LEAST_SHARE * (n as f64).powi(2)
    {
        return None;
    }
    let chunks = (n / MIN_CHUNK).min(SUM_BYTES / (bins * bytes * width)).clamp(1, MAX_CHUNKS);
    let cloud = Cloud::new(labellings.points, sweep.reach);

    let curve = |sums: &[F::Sum], lane: usize, [from, to]: TypePair| {
        let slot = |bin: usize, a: usize, b: usize| {
            &sums[((bin * width + lane) * classes + a) * classes + b]
        };
        let mut own: Vec<F::Sum> = (0..bins).map(|bin| *slot(bin, from, to)).collect();
        if once {
            own.iter_mut().enumerate().for_each(|(bin, sum)| F::merge(sum, slot(bin, to, from)));
        }
        let others = counts[to] as f64 - f64::from(from == to);
        let scale = sweep.window.volume() / (counts[from] as f64 * others);
        let values = function.values(&own).iter().map(|sum| scale * sum).collect();
        pair_curve(values, [counts[from], counts[to]], from == to)
    };
    let run = || {
        let mut curves = Vec::with_capacity(labellings.indices.len());
        for first in labellings.indices.clone().step_by(width) {
            let table = labellings.table(first, width, cloud.grid.originals(), control)?;
            let batch = Batch { table, width, classes };
            let chunk = |k: usize| {
                batch.chunk(
                    (function, sweep),
                    &cloud,
                    k * n / chunks..(k + 1) * n / chunks,
                    control,
                )
            };
            let mut parts: Vec<_> =
                (0..chunks).into_par_iter().map(chunk).collect::<Result<_>>()?;
            let mut sums = parts.pop().unwrap_or_default();
            for part in parts {
                sums.iter_mut().zip(&part).for_each(|(sum, term)| F::merge(sum, term));
            }
            let lanes = 0..width.min(labellings.indices.end - first);
            control.advance(lanes.len());
            curves.par_extend(lanes.into_par_iter().map(|lane| {
                pairs.iter().map(|&pair| curve(&sums, lane, pair)).collect::<Vec<_>>()
            }));
        }
        Ok(curves)
    };
    Some(run())
}
