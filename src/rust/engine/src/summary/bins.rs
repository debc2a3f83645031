/// Finds, for a distance, the first of some increasing limits that is at least as large.
///
/// A table over equal slots gives a bin that is never too high, and exact comparisons do the
/// rest, so that a pair at exactly r counts at r on any grid.
#[derive(Debug)]
pub(super) struct Bins {
    /// Ends with infinity, whose bin takes what lies beyond reach.
    limits: Vec<f64>,
    first_bins: Vec<u32>,
    slots_per_unit: f64,
    even: Option<EvenGrid>,
}

/// Moves a distance on a slot's edge into the slot below, however it rounds.
const NUDGE: f64 = 1e-12;
/// How far, in steps, a limit of an even grid may be from its place.
const UNEVENNESS: f64 = 1e-6;
/// Further bins for distances beyond reach. In a single one, each addition would wait for the last.
const SPARE: usize = 64;
/// One doubtful distance sends this many through the exact search.
const BATCH: usize = 64;

/// The bins of an even grid, in single precision and with no search. Adding a power of two to a
/// position leaves it in fixed point in the mantissa.
#[derive(Debug)]
struct EvenGrid {
    scale: f64,
    last: f32,
    base: f32,
    fraction_bits: u32,
    origin: u32,
    margin: u32,
}

impl EvenGrid {
    /// `first` is the bin of the first step.
    fn new(steps: usize, width: f64, first: u32) -> Self {
        let base = (steps + SPARE + 1).next_power_of_two();
        let fraction_bits = (f32::MANTISSA_DIGITS - 1).saturating_sub(base.ilog2());
        // Conversion, root and addition together are off by less than two units in the last place.
        let margin = 2 + (UNEVENNESS * f64::from(1 << fraction_bits)) as u32;
        Self {
            scale: width.powi(-2),
            last: (steps + SPARE) as f32 + 0.5,
            base: base as f32,
            fraction_bits,
            origin: (base as f32).to_bits() - margin - (first << fraction_bits),
            margin,
        }
    }

    /// False if a distance is too near a limit to tell.
    #[inline(always)]
    fn fill(&self, squares: &[f64], bins: &mut [u32]) -> bool {
        let mut nearest = u32::MAX;
        for (bin, square) in bins.iter_mut().zip(squares) {
            let position = ((square * self.scale) as f32).sqrt();
            let position = if position < self.last { position } else { self.last };
            let fixed = (self.base + position).to_bits() - self.origin;
            nearest = nearest.min(fixed & ((1 << self.fraction_bits) - 1));
            *bin = fixed >> self.fraction_bits;
        }
        nearest > 2 * self.margin
    }
}

impl Bins {
    /// `limits` increase, from zero or more.
    pub fn new(limits: &[f64]) -> Self {
        let reach = limits.last().copied().unwrap_or(0.0).max(1e-100);
        let steps = limits.iter().filter(|&&limit| limit > 0.0).count().max(1);
        // On an even grid a slot is a bin. Otherwise finer slots make corrections rare.
        let zeros = limits.len().saturating_sub(steps);
        let on_step = |(index, limit): (usize, &f64)| {
            (limit / reach * steps as f64 - (index + 1) as f64).abs() < UNEVENNESS
        };
        let even = limits[zeros..].iter().enumerate().all(on_step);
        let slots = if even { steps } else { 8 * steps };
        let slot_width = reach / slots as f64;
        let first_bin = |slot: usize| {
            let least = slot as f64 * slot_width * (1.0 + NUDGE / 2.0);
            limits.partition_point(|&limit| limit < least) as u32
        };
        Self {
            limits: [limits, &[f64::INFINITY]].concat(),
            first_bins: (0..=slots).map(first_bin).collect(),
            slots_per_unit: (1.0 - NUDGE) / slot_width,
            even: even.then(|| EvenGrid::new(steps, slot_width, zeros as u32)),
        }
    }

    /// The limits, and a last infinite one.
    #[inline(always)]
    pub fn limits(&self) -> &[f64] {
        &self.limits
    }

    /// The number of bins that `fill` may use.
    pub fn count(&self) -> usize {
        self.limits.len() + SPARE
    }

    /// Finds the bins of squared distances. Those beyond reach get the last limit's or a later one.
    #[inline(always)]
    pub fn fill(&self, squares: &[f64], bins: &mut [u32]) {
        match &self.even {
            None => bins.iter_mut().zip(squares).for_each(|(bin, &x)| *bin = self.search(x)),
            Some(even) => {
                for (squares, bins) in squares.chunks(BATCH).zip(bins.chunks_mut(BATCH)) {
                    if !even.fill(squares, bins) {
                        bins.iter_mut().zip(squares).for_each(|(bin, &x)| *bin = self.search(x));
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn search(&self, square: f64) -> u32 {
        self.bin(square.sqrt(), self.slot(square.sqrt())) as u32
    }

    /// The half of the search that vectorises.
    #[inline(always)]
    pub fn slot(&self, distance: f64) -> u32 {
        let (position, last) = (distance * self.slots_per_unit - 0.5, self.first_bins.len() - 1);
        let position = if position < last as f64 { position } else { last as f64 };
        let position = if position > 0.0 { position } else { 0.0 };
        // Adding 2⁵² leaves the nearest integer in the low bits; a saturating cast would not
        // vectorise. A tie may round down, which only starts the search one slot lower.
        (position + 4_503_599_627_370_496.0).to_bits() as u32
    }

    #[inline(always)]
    pub fn bin(&self, distance: f64, slot: u32) -> usize {
        let mut bin = self.first_bins[slot as usize] as usize;
        while distance > self.limits[bin] {
            bin += 1;
        }
        bin
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{cuboid, uniform};

    #[test]
    fn a_distance_falls_in_the_bin_that_binary_search_finds() {
        let random: Vec<f64> = uniform(&cuboid([7.0, 7.0]), 300, 1).concat();
        let mut uneven = random[..50].to_vec();
        uneven.sort_by(f64::total_cmp);
        let even: Vec<f64> = (0..=60).map(|k| k as f64 * 0.1).collect();
        for limits in [&uneven[..], &even, &even[1..], &[0.0], &[3.0]] {
            let bins = Bins::new(limits);
            let edges = limits.iter().flat_map(|x| [*x, x * (1.0 + 3e-16), x * (1.0 - 3e-16)]);
            for distance in edges.chain(random.iter().copied()).chain([0.0, 1e30]) {
                let expected = limits.partition_point(|&limit| limit < distance);
                assert_eq!(bins.bin(distance, bins.slot(distance)), expected);
                let mut found = [0];
                bins.fill(&[distance * distance], &mut found);
                assert!((found[0] as usize) < bins.count());
                assert_eq!(limits.len().min(found[0] as usize), expected);
            }
        }
    }
}
