//! For one point, how much of the window's height gives it each number of neighbours. That is a
//! step function of the height, so the pseudolikelihood's integral is exact.

/// Another point, by its planar distance and its height.
#[derive(Clone, Copy)]
pub(super) struct Other {
    pub distance: f64,
    pub height: f64,
}

/// Entry k is the length of the heights in `spans` that respect the hard core and have k neighbours.
pub(super) fn lengths(
    others: &[Other],
    [radius, half_height]: [f64; 2],
    hardcore: f64,
    spans: &[[f64; 2]],
) -> Vec<f64> {
    // A height, and the change there in the numbers of neighbours and of collisions.
    let mut events = vec![(f64::INFINITY, 0, 0)];
    for &Other { distance, height } in others {
        if distance <= radius {
            events.extend([(height - half_height, 1, 0), (height + half_height, -1, 0)]);
        }
        if distance < hardcore {
            let core = (hardcore.powi(2) - distance.powi(2)).sqrt();
            events.extend([(height - core, 0, 1), (height + core, 0, -1)]);
        }
    }
    events.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut lengths = Vec::new();
    for span in spans {
        let (mut from, mut neighbours, mut collisions) = (span[0], 0, 0);
        for &(height, entering, colliding) in &events {
            let to = height.clamp(span[0], span[1]);
            if to > from && collisions == 0 {
                lengths.resize(lengths.len().max(neighbours as usize + 1), 0.0);
                lengths[neighbours as usize] += to - from;
            }
            (from, neighbours, collisions) = (to, neighbours + entering, collisions + colliding);
        }
    }
    lengths
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lengths_are_those_counted_by_hand() {
        let others = [(1.0, 1.0), (3.0, 4.0), (9.0, 5.0), (0.6, 9.0)]
            .map(|(distance, height)| Other { distance, height });
        // Neighbours over [0, 3], [2, 6] and [7, 10]; the last point forbids [8.2, 9.8].
        let found = lengths(&others, [3.0, 2.0], 1.0, &[[0.0, 10.0]]);
        assert_eq!(found.len(), 3);
        assert!(found.iter().zip([1.0, 6.4, 1.0]).all(|(a, b)| (a - b).abs() < 1e-12));
        let found = lengths(&others, [3.0, 2.0], 1.0, &[[1.0, 2.5], [6.5, 9.0]]);
        assert!(found.iter().zip([0.5, 2.2, 0.5]).all(|(a, b)| (a - b).abs() < 1e-12));
    }
}
