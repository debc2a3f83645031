//! Points that lie exactly on an earlier one.

use hashbrown::HashSet;

use super::Point;
use crate::runtime::Control;
use crate::Result;

/// The indices of all but the first point at each place, in ascending order.
pub fn repeated<const D: usize>(points: &[Point<D>], control: &Control) -> Result<Vec<usize>> {
    let (mut seen, mut indices) = (HashSet::with_capacity(points.len()), Vec::new());
    for (index, point) in points.iter().enumerate() {
        control.check()?;
        // Adding zero turns -0 into 0, so that equal numbers have equal bits.
        if !seen.insert(point.map(|value| (value + 0.0).to_bits())) {
            indices.push(index);
        }
    }
    Ok(indices)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{cuboid, uniform};

    #[test]
    fn repeats_are_those_of_a_search_through_all_earlier_points() {
        // Rounding makes ties, and zeros of either sign.
        let points = uniform(&cuboid([6.0; 3]), 400, 1);
        let points: Vec<_> = points.iter().map(|p| p.map(|value| (value - 3.0).round())).collect();
        let expected: Vec<_> = (0..400).filter(|&i| points[..i].contains(&points[i])).collect();
        assert!(expected.len() > 100);
        assert_eq!(repeated(&points, &Control::default()).unwrap(), expected);
        assert!(repeated::<2>(&[], &Control::default()).unwrap().is_empty());
    }
}
