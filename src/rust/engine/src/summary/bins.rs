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
}

/// Moves a distance on a slot's edge into the slot below, however it rounds.
const NUDGE: f64 = 1e-12;

impl Bins {
    /// `limits` increase, from zero or more.
    pub fn new(limits: &[f64]) -> Self {
        let reach = limits.last().copied().unwrap_or(0.0).max(1e-100);
        let steps = limits.iter().filter(|&&limit| limit > 0.0).count().max(1);
        // On an even grid a slot is a bin. Otherwise finer slots make corrections rare.
        let on_slot_edge = |limit: &f64| {
            let position = limit / reach * steps as f64;
            (position - position.round()).abs() < 1e-6
        };
        let slots = if limits.iter().all(on_slot_edge) { steps } else { 8 * steps };
        let slot_width = reach / slots as f64;
        let first_bin = |slot: usize| {
            let least = slot as f64 * slot_width * (1.0 + NUDGE / 2.0);
            limits.partition_point(|&limit| limit < least) as u32
        };
        Self {
            limits: [limits, &[f64::INFINITY]].concat(),
            first_bins: (0..=slots).map(first_bin).collect(),
            slots_per_unit: (1.0 - NUDGE) / slot_width,
        }
    }

    /// The limits, and a last infinite one.
    #[inline(always)]
    pub fn limits(&self) -> &[f64] {
        &self.limits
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
            }
        }
    }
}
