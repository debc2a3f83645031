//! What the constructors and fitters of several models need.

use crate::geometry::Pattern;
use crate::neighbours::smallest_distance;
use crate::runtime::Control;
use crate::{Error, Result};

pub(super) fn total_count<const D: usize>(patterns: &[Pattern<D>]) -> usize {
    patterns.iter().map(|pattern| pattern.points().len()).sum()
}

pub(super) fn pooled_intensity<const D: usize>(patterns: &[Pattern<D>]) -> f64 {
    let volume: f64 = patterns.iter().map(|pattern| pattern.window.volume()).sum();
    total_count(patterns) as f64 / volume
}

/// Checks a given hard core against the data, or estimates one.
///
/// The smallest distance itself would give the data probability zero, so the estimate shrinks it
/// by n / (n + 1).
pub(super) fn resolve_hardcore<const D: usize>(
    given: Option<f64>,
    patterns: &[Pattern<D>],
    control: &Control,
) -> Result<f64> {
    let mut smallest = f64::INFINITY;
    for pattern in patterns {
        smallest = smallest.min(smallest_distance(pattern.points(), control)?);
    }
    let n = total_count(patterns) as f64;
    match given {
        _ if smallest.is_infinite() => Err(Error::Unidentifiable(
            "No pattern has two points, so nothing is known of their interaction.".into(),
        )),
        Some(hardcore) if hardcore > 0.0 && hardcore >= smallest => Err(Error::invalid(format!(
            "Two points are {} apart, which a hard core of {hardcore} forbids.\n\
             Give a smaller `hardcore`, or leave it out to have it estimated.",
            significant(smallest)
        ))),
        Some(hardcore) => Ok(hardcore),
        None => Ok(smallest * n / (n + 1.0)),
    }
}

pub(super) const COINCIDENT_POINTS: &str =
    "Some points coincide, so the estimated hard core is zero.";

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
