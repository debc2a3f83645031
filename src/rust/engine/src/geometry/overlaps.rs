//! The area that a polygon shares with its shifted copies, exactly, for a row of shifts at a time.
//!
//! Two horizontal chords overlap, as one slides along x, by a sum of four ramps, one for each pair
//! of their ends. So each pair of edges adds a ramp for every height at which both are present.
//! Those ramps begin at evenly spread shifts, and together make one ramp with a rounded knee.

use super::{difference, Point, Polygon};
use crate::runtime::Control;
use crate::Result;

/// A knee this narrow beside the row counts as a corner, since its parabolas would cancel badly.
const SHARP: f64 = 1e-6;

/// Every edge meets all others at its height, so the polygon is cut into upright strips in which a
/// line crosses about this many.
const CROSSINGS: f64 = 2.0;

/// An edge that is not horizontal.
struct Side {
    low: f64,
    high: f64,
    /// At its low end.
    x: f64,
    slope: f64,
    /// One at the right end of a chord, minus one at the left.
    sign: f64,
}

/// The sides of the part of `polygon` between two values of x, by their low ends. All count from
/// the corner of its bounds.
fn strip(polygon: &Polygon, [left, right]: [f64; 2]) -> Vec<Side> {
    let (mut sides, mut cuts) = (Vec::new(), [Vec::new(), Vec::new()]);
    let mut add = |from: Point<2>, to: Point<2>| {
        let (a, b, sign) = if from[1] < to[1] { (from, to, 1.0) } else { (to, from, -1.0) };
        let slope = (b[0] - a[0]) / (b[1] - a[1]);
        sides.extend((a[1] < b[1]).then_some(Side { low: a[1], high: b[1], x: a[0], slope, sign }));
    };
    for edge in &polygon.tree().edges {
        let [from, to] = [edge.from, edge.to].map(|end| difference(&end, &polygon.bounds().low()));
        if (from[0] > left || to[0] > left) && (from[0] <= right || to[0] <= right) {
            let [from, to] = [from, to].map(|end| {
                if end[0] > left && end[0] <= right {
                    return end;
                }
                let x = end[0].clamp(left, right);
                let y = from[1] + (x - from[0]) / (to[0] - from[0]) * (to[1] - from[1]);
                cuts[usize::from(end[0] > right)].push(y);
                [x, y]
            });
            add(from, to);
        }
    }
    cuts.iter_mut().for_each(|cut| cut.sort_unstable_by(f64::total_cmp));
    cuts[0].chunks_exact(2).for_each(|ys| add([left, ys[1]], [left, ys[0]]));
    cuts[1].chunks_exact(2).for_each(|ys| add([right, ys[0]], [right, ys[1]]));
    sides.sort_unstable_by(|a, b| a.low.total_cmp(&b.low));
    sides
}

pub(super) struct Overlaps {
    /// Each strip, and all that is within reach of it.
    strips: Vec<[Vec<Side>; 2]>,
    /// About how many pairs of edges a row takes.
    pub pairs: f64,
}

impl Overlaps {
    /// For shifts up to `reach` along x.
    pub fn new(polygon: &Polygon, reach: f64, control: &Control) -> Result<Self> {
        let ([width, height], edges) = (polygon.bounds().sides(), &polygon.tree().edges);
        let crossings = edges.iter().map(|e| (e.to[1] - e.from[1]).abs()).sum::<f64>() / height;
        let count = (crossings / CROSSINGS).min(width / (2.0 * reach)).floor().max(1.0);
        let cut = |k: usize| if k == 0 { -width } else { width * 1.001 * k as f64 / count };
        let pair = |k| [0.0, reach].map(|by| strip(polygon, [cut(k) - by, cut(k + 1) + by]));
        let strips = (0..count as usize).map(|k| control.check().map(|()| pair(k)));
        let pairs = 2.0 * edges.len() as f64 * crossings / count;
        Ok(Self { strips: strips.collect::<Result<_>>()?, pairs })
    }

    /// The overlaps at the shifts `[x, y]` for the increasing `xs`. `after` gives the index of the
    /// first of them above a number that lies between the first and the last.
    pub fn row(
        &self,
        xs: &[f64],
        after: impl Fn(f64) -> usize,
        y: f64,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let (first, last) = (xs[0], xs[xs.len() - 1]);
        // The coefficients of the parabola that begins at each node, and of the ramps before all.
        let mut terms = vec![[0.0; 3]; xs.len() + 1];
        let mut passed = [0.0; 3];
        let mut add = |x: f64, parabola: [f64; 3]| {
            let node = if x < first {
                0
            } else if x < last {
                after(x)
            } else {
                xs.len()
            };
            (0..3).for_each(|k| terms[node][k] += parabola[k]);
        };
        // Of two edges, either may be the one that begins higher.
        let both_ways = self.strips.iter().flat_map(|[a, b]| [(a, &b[..], 1.0), (b, &a[..], -1.0)]);
        for (sides, mut others, sense) in both_ways {
            let rise = sense * y;
            for own in sides {
                control.check()?;
                let lower = |other: &Side| {
                    if sense > 0.0 {
                        other.low - y < own.low
                    } else {
                        other.low <= own.low - y
                    }
                };
                while others.first().is_some_and(lower) {
                    others = &others[1..];
                }
                for other in others.iter().take_while(|other| other.low - rise < own.high) {
                    let bottom = other.low - rise;
                    let height = lesser(other.high - rise, own.high) - bottom;
                    let start = sense * (other.x - own.x - own.slope * (bottom - own.low));
                    let half = sense * (other.slope - own.slope) * height / 2.0;
                    let (middle, half, mass) =
                        (start + half, half.abs(), -own.sign * other.sign * height);
                    let (from, to) = (middle - half, middle + half);
                    if to <= first {
                        passed = [passed[0] - mass * middle, passed[1] + mass, 0.0];
                    } else if from < last && half < SHARP * last {
                        add(middle, [-mass * middle, mass, 0.0]);
                    } else if from < last {
                        let bend = mass / (4.0 * half);
                        for (x, bend) in [(from, bend), (to, -bend)] {
                            add(x, [bend * x * x, -2.0 * bend * x, bend]);
                        }
                    }
                }
            }
        }
        let overlaps = terms.iter().zip(xs).map(|(term, x)| {
            (0..3).for_each(|k| passed[k] += term[k]);
            passed[0] + x * (passed[1] + x * passed[2])
        });
        Ok(overlaps.collect())
    }
}

#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b {
        a
    } else {
        b
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{tests::ragged, Window};
    use crate::testing::{assert_close, square_with_hole};

    #[test]
    fn the_overlap_is_that_of_the_chords_on_many_lines() {
        let teeth = |k: usize| [0.1 * k as f64, 4.0 + (k % 2 * 4) as f64 + (k as f64).sin()];
        let comb = (0..90).rev().map(teeth).chain([[0.0, 0.0], [9.0, 0.5]]).collect();
        let comb = Window::polygon(Polygon::from_rings(&[comb]).unwrap()).unwrap();
        let cases = [(ragged(), 0.0, 1.0), (ragged(), 1.3, 1.0), (comb, 0.2, 0.1)];
        for (window, y, scale) in cases.into_iter().chain([(square_with_hole(), 4.0, 1.0)]) {
            let xs = [-3.0, -0.7, 0.0, 0.01, 2.0, 2.5].map(|x| x * scale);
            let polygon = window.outline().unwrap();
            let after = |x: f64| xs.partition_point(|&node| node <= x);
            let overlaps = Overlaps::new(polygon, 3.0 * scale, &Control::default()).unwrap();
            let row = overlaps.row(&xs, after, y, &Control::default()).unwrap();
            let mut expected = xs.map(|_| 0.0);
            for line in (0..20_000).map(|k| (f64::from(k) + 0.5) / 2000.0) {
                for [a, b] in polygon.chords(line) {
                    for [c, d] in polygon.chords(line + y) {
                        let shared = xs.map(|x| (d.min(b + x) - c.max(a + x)).max(0.0) / 2000.0);
                        expected.iter_mut().zip(shared).for_each(|(sum, term)| *sum += term);
                    }
                }
            }
            row.iter().zip(expected).for_each(|(&found, own)| assert_close(found, own, 1e-5));
        }
    }
}
