//! What the constructors and fitters of several models need.

use crate::geometry::{ball_radius, ball_volume, Pattern};
use crate::neighbours::{smallest_distance, Grid};
use crate::runtime::Control;
use crate::{Error, Result};

pub(super) fn total_count<const D: usize>(patterns: &[Pattern<D>]) -> usize {
    patterns.iter().map(|pattern| pattern.points().len()).sum()
}

pub(super) fn pooled_intensity<const D: usize>(patterns: &[Pattern<D>]) -> f64 {
    let volume: f64 = patterns.iter().map(|pattern| pattern.window.volume()).sum();
    total_count(patterns) as f64 / volume
}

/// The gaps between the closest pairs that correct the hard core. More would reach further from
/// it, where pairs are not as dense.
const GAPS: usize = 3;

pub(super) struct Hardcore {
    pub value: f64,
    /// Its volume less one gap, even if that is negative. Only so is the error symmetric.
    pub compared: (&'static str, f64),
}

/// Checks a given hard core against the data, or estimates one.
///
/// The closest pair lies beyond the hard core by about as much as the next ones lie beyond each
/// other, which is far where points are few. So that gap is taken off (Robson and Whitlock 1964), in
/// terms of volume, in which pairs are evenly spread.
pub(super) fn resolve_hardcore<const D: usize>(
    given: Option<f64>,
    patterns: &[Pattern<D>],
    cautions: &mut Vec<String>,
    control: &Control,
) -> Result<Hardcore> {
    let mut smallest = f64::INFINITY;
    for pattern in patterns {
        smallest = smallest.min(smallest_distance(pattern.points(), control)?);
    }
    let mut compared = None;
    let value = match given {
        _ if smallest.is_infinite() => {
            return Err(Error::Unidentifiable(
                "No pattern has two points, so nothing is known of their interaction.".into(),
            ))
        }
        Some(hardcore) if hardcore > 0.0 && hardcore >= smallest => {
            return Err(Error::invalid(format!(
                "Two points are {} apart, which a hard core of {hardcore} forbids.\n\
                 Give a smaller `hardcore`, or leave it out to have it estimated.",
                significant(smallest)
            )))
        }
        Some(hardcore) => hardcore,
        None if smallest == 0.0 => {
            cautions.push("Some points coincide, so the estimated hard core is zero.".into());
            0.0
        }
        None => {
            let volumes = closest_volumes(patterns, smallest, control)?;
            let gap = (volumes[volumes.len() - 1] - volumes[0]) / (volumes.len() - 1).max(1) as f64;
            let (n, volume) = (total_count(patterns) as f64, volumes[0] - gap);
            if gap > 1e-9 * volumes[0] {
                compared = Some(2.0 * volumes[0] - volumes[1]);
                ball_radius::<D>(volume.max(0.0))
            } else {
                // Tied distances, as on whole pixels, must still lie beyond the hard core.
                smallest * n / (n + 1.0)
            }
        }
    };
    Ok(Hardcore { value, compared: ("hardcore", compared.unwrap_or(ball_volume::<D>(value))) })
}

/// The volumes of the balls that the closest pairs span, from the `smallest` distance up.
fn closest_volumes<const D: usize>(
    patterns: &[Pattern<D>],
    smallest: f64,
    control: &Control,
) -> Result<Vec<f64>> {
    let pairs = |n: usize| 0.5 * n as f64 * (n as f64 - 1.0);
    let all: f64 = patterns.iter().map(|own| pairs(own.points().len())).sum();
    let rate: f64 =
        patterns.iter().map(|own| pairs(own.points().len()) / own.window.volume()).sum();
    let (wanted, mut beyond) = ((GAPS + 1).min(all as usize), 2.0 * GAPS as f64 / rate);
    loop {
        let (reach, mut least) =
            (ball_radius::<D>(ball_volume::<D>(smallest) + beyond), Vec::new());
        for pattern in patterns {
            let grid = Grid::new(pattern.points(), reach);
            for (index, point) in pattern.points().iter().enumerate() {
                control.check()?;
                grid.for_each_near(point, |other, _, distance| {
                    if other > index && least.get(GAPS).is_none_or(|&last| distance < last) {
                        least.insert(least.partition_point(|&own| own < distance), distance);
                        least.truncate(wanted);
                    }
                });
            }
        }
        if least.len() == wanted {
            return Ok(least.into_iter().map(ball_volume::<D>).collect());
        }
        beyond *= 4.0;
    }
}

/// The distinct `ranges` beyond the hard core, in order.
pub(super) fn above_hardcore(ranges: &[f64], hardcore: f64) -> Result<Vec<f64>> {
    let mut ranges = Vec::from_iter(ranges.iter().copied().filter(|&range| range > hardcore));
    ranges.sort_by(f64::total_cmp);
    ranges.dedup();
    if ranges.is_empty() {
        return Err(Error::invalid(format!(
            "No `range` is larger than the hard core, {}.\n\
             Give a larger one, or leave it out to have it estimated.",
            significant(hardcore)
        )));
    }
    Ok(ranges)
}

/// For a search whose `best` node is at an end.
pub(super) fn edge_caution(name: &str, nodes: &[f64], best: usize) -> Option<String> {
    (nodes.len() > 1 && (best == 0 || best == nodes.len() - 1)).then(|| {
        let end = if best == 0 { "smallest" } else { "largest" };
        format!("The best {name} is the {end} of those tried, so the true one may lie beyond it.")
    })
}

pub(super) fn no_maximum() -> Error {
    Error::Unidentifiable(
        "The pseudolikelihood has no maximum, so the model cannot be fitted.\n\
         Use more points, a simpler trend, or ranges nearer the spacing of the points."
            .into(),
    )
}

/// Four significant digits, for messages.
pub(super) fn significant(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}

pub(super) fn check_parameter(name: &str, value: f64) -> Result<f64> {
    if value >= 0.0 && value.is_finite() {
        Ok(value)
    } else {
        Err(Error::invalid(format!("`{name}` must be finite and not negative, but is {value}.")))
    }
}
