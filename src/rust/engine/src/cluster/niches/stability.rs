//! Whether niches are found again in other cells, one neighbourhood's radius away.
//!
//! Refitting to resampled cells would not do: k-means cuts mere noise in the same place every time.
//! Here noise is not found again, since the two views share no cell, and neither is the thin rim
//! between two niches, since the second view has moved off it.

/// The least stability of a clear niche, of two and of more. With more, one could be the rim
/// between two others, which reaches a third where each of those has a single type.
const STABLE: [f64; 2] = [0.2, 0.4];
/// It must also be this many standard errors, which matters where the cells are few.
const ERRORS: f64 = 2.5;

/// A sampled cell, with the niche that each of the two halves of the cells gives it.
pub struct Views {
    pub niches: [usize; 2],
    pub weight: f64,
    pub overlap: f64,
}

/// How much more often the second view has a niche when the first has it than when the first has
/// another. The least of that over the niches is taken: against each other niche in the whole
/// study, and against all others within images, so that unlike images alone make no niche.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stability {
    pub value: f64,
    pub clear: bool,
}

/// Some cells, and those of them in which a niche is found by the second view.
#[derive(Clone, Copy, Default)]
struct Tally {
    weight: f64,
    found: f64,
    squares: f64,
}

impl Tally {
    fn add(&mut self, views: &Views, niche: usize) {
        self.weight += views.weight;
        self.found += views.weight * f64::from(views.niches[1] == niche);
        self.squares += views.weight * views.weight * views.overlap;
    }
}

/// The difference in the share found between two sets of cells, pooled over `strata` with the
/// weights of Mantel and Haenszel. Its error is that at a share of a half, which is the largest.
fn contrast(strata: impl Iterator<Item = [Tally; 2]>) -> Stability {
    let (mut total, mut sum, mut variance) = (0.0, 0.0, 0.0);
    for [a, b] in strata.filter(|[a, b]| a.weight > 0.0 && b.weight > 0.0) {
        let weight = a.weight * b.weight / (a.weight + b.weight);
        total += weight;
        sum += weight * (a.found / a.weight - b.found / b.weight);
        let spread = |own: Tally| 0.25 * own.squares / (own.weight * own.weight);
        variance += weight * weight * (spread(a) + spread(b));
    }
    let value = if total > 0.0 { sum / total } else { 0.0 };
    Stability { value, clear: sum > 0.0 && sum >= ERRORS * variance.sqrt() }
}

/// That of `k` niches, two or more, from the sampled cells of each image.
pub fn stability(images: &[Vec<Views>], k: usize) -> Stability {
    let of_niche = |niche: usize| {
        let mut by_first = vec![Tally::default(); k];
        images.iter().flatten().for_each(|views| by_first[views.niches[0]].add(views, niche));
        let within = contrast(images.iter().map(|image| {
            let mut sides = [Tally::default(); 2];
            image.iter().for_each(|own| sides[usize::from(own.niches[0] != niche)].add(own, niche));
            sides
        }));
        let others = (0..k).filter(move |&other| other != niche);
        let against =
            move |other: usize| contrast([[by_first[niche], by_first[other]]].into_iter());
        others.map(against).chain([within])
    };
    let all: Vec<Stability> = (0..k).flat_map(of_niche).collect();
    let value = all.iter().fold(1.0, |least, own| own.value.min(least));
    let clear = value >= STABLE[usize::from(k > 2)] && all.iter().all(|own| own.clear);
    Stability { value, clear }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    /// The numbers of cells whose views are (0, 0), (0, 1), (1, 0) and (1, 1).
    fn image(counts: [usize; 4]) -> Vec<Views> {
        let views = |kind: usize| Views { niches: [kind / 2, kind % 2], weight: 1.0, overlap: 1.0 };
        (0..4).flat_map(|kind| (0..counts[kind]).map(move |_| views(kind))).collect()
    }

    #[test]
    fn stability_is_a_difference_of_shares_that_needs_enough_cells() {
        let [many, few] = [10, 1].map(|n| stability(&[image([8 * n, 2 * n, 3 * n, 7 * n])], 2));
        assert_close(many.value, 0.8 - 0.3, 1e-12);
        assert_close(few.value, 0.8 - 0.3, 1e-12);
        assert!(many.clear && !few.clear);
    }

    #[test]
    fn images_that_differ_only_from_each_other_have_none() {
        let found = stability(&[image([810, 90, 90, 10]), image([10, 90, 90, 810])], 2);
        assert_close(found.value, 0.0, 1e-12);
        assert!(!found.clear);
    }
}
