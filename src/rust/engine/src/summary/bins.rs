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
/// Stands for the bin of a distance that is too near a limit to tell in single precision.
const DOUBTFUL: u32 = u32::MAX;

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

    /// False if some are doubtful.
    #[inline(always)]
    fn fill(&self, squares: &[f64], bins: &mut [u32]) -> bool {
        // In a loop of its own, so that the next one has vectors of twice as many lanes.
        for (bin, square) in bins.iter_mut().zip(squares) {
            *bin = ((square * self.scale) as f32).to_bits();
        }
        let mut doubts = 0;
        for bin in bins {
            let position = f32::from_bits(*bin).sqrt();
            let position = if position < self.last { position } else { self.last };
            let fixed = (self.base + position).to_bits() - self.origin;
            let fraction = fixed & ((1 << self.fraction_bits) - 1);
            let doubt = if fraction as i32 > 2 * self.margin as i32 { 0 } else { DOUBTFUL };
            *bin = fixed >> self.fraction_bits | doubt;
            doubts |= doubt;
        }
        doubts == 0
    }
}

/// Counts, with no search, those of some evenly spaced limits that are surely below a distance.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ruler {
    steps_per_unit: f64,
    offset: f64,
    count: f64,
}

impl Ruler {
    /// `None` unless `limits` are evenly spaced.
    pub fn new(limits: &[f64]) -> Option<Self> {
        let [first, .., last] = *limits else { return None };
        let steps_per_unit = (limits.len() - 1) as f64 / (last - first);
        let offset = -first * steps_per_unit;
        let on_step = |(index, limit): (usize, &f64)| {
            (limit * steps_per_unit + offset - index as f64).abs() < UNEVENNESS
        };
        let sound = offset.abs() < 1e8 && limits.iter().enumerate().all(on_step);
        let offset = offset + 0.5 - 2.0 * UNEVENNESS;
        sound.then_some(Self { steps_per_unit, offset, count: limits.len() as f64 })
    }

    #[inline(always)]
    pub fn below(&self, distance: f64) -> u32 {
        nearest_up_to(distance * self.steps_per_unit + self.offset, self.count)
    }
}

#[inline(always)]
fn nearest_up_to(position: f64, last: f64) -> u32 {
    let position = if position < last { position } else { last };
    let position = if position > 0.0 { position } else { 0.0 };
    // Adding 2⁵² leaves the nearest integer in the low bits; a saturating cast would not vectorise.
    (position + 4_503_599_627_370_496.0).to_bits() as u32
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
        let mut bin = 0;
        let first_bin = |slot: usize| {
            let least = slot as f64 * slot_width * (1.0 + NUDGE / 2.0);
            bin += limits[bin..].iter().take_while(|&&limit| limit < least).count();
            bin as u32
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
        let Some(even) = &self.even else {
            let search = |(bin, square): (&mut u32, &f64)| *bin = self.of(square.sqrt()) as u32;
            return bins.iter_mut().zip(squares).for_each(search);
        };
        if !even.fill(squares, bins) {
            for (bins, squares) in bins.chunks_mut(32).zip(squares.chunks(32)) {
                if bins.iter().fold(0, |all, bin| all | bin) == DOUBTFUL {
                    let doubtful = bins.iter_mut().zip(squares).filter(|own| *own.0 == DOUBTFUL);
                    doubtful.for_each(|(bin, square)| *bin = self.of(square.sqrt()) as u32);
                }
            }
        }
    }

    #[inline(always)]
    pub fn of(&self, distance: f64) -> usize {
        self.settle(distance, self.guess(distance))
    }

    /// A bin that is not too high.
    #[inline(always)]
    pub fn guess(&self, distance: f64) -> u32 {
        // A tie may round down, which only starts the search one slot lower.
        let last = (self.first_bins.len() - 1) as f64;
        self.first_bins[nearest_up_to(distance * self.slots_per_unit - 0.5, last) as usize]
    }

    #[inline(always)]
    pub fn settle(&self, distance: f64, guess: u32) -> usize {
        let mut bin = guess as usize;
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
                assert_eq!(bins.of(distance), expected);
                let counted = Ruler::new(limits).map(|ruler| ruler.below(distance) as usize);
                assert!(counted.is_none_or(|below| below <= expected && expected <= below + 1));
                let mut found = [0];
                bins.fill(&[distance * distance], &mut found);
                assert!((found[0] as usize) < bins.count());
                assert_eq!(limits.len().min(found[0] as usize), expected);
            }
        }
    }
}
