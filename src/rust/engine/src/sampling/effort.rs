//! The expected work of counting a sample.

use super::{Design, Population, Size};
use crate::runtime::Control;
use crate::Result;

/// For each vector of `costs`, its expected sum over the distinct units of a sample. A unit is
/// counted once, however often and by however many replicates it is hit.
pub fn expected_costs<const K: usize>(
    population: &Population,
    size: Size,
    costs: [&[f64]; K],
    control: &Control,
) -> Result<[f64; K]> {
    let mut sums = [0.0; K];
    for (index, stratum) in population.strata.iter().enumerate() {
        for &unit in &stratum.units {
            control.check()?;
            let share = stratum.share(unit);
            let missed = if population.design == Design::Grid {
                let column = (size.n as f64 * population.share(stratum)).min(1.0);
                (1.0 - column * (size.rows as f64 * share).min(1.0)).powf(size.replicates as f64)
            } else {
                let miss = |(n, times): (usize, usize)| match population.design {
                    Design::Replacement => (1.0 - share).powf(n as f64 * times as f64),
                    _ => (1.0 - n as f64 * share).max(0.0).powf(times as f64),
                };
                size.parts(index).map(miss).product()
            };
            for (sum, cost) in sums.iter_mut().zip(costs) {
                *sum += (1.0 - missed) * cost[unit as usize];
            }
        }
    }
    Ok(sums)
}
