//! Gauss-Legendre rules, and the forms of them that the theory needs.

use std::f64::consts::PI;
use std::sync::OnceLock;

const MAX_ORDER: usize = 256;
const MAX_MARKS: usize = 48;

/// How finely integrals are taken: to about 1e-4 inside a fit, and 1e-5 or better elsewhere.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Accuracy {
    Search,
    Full,
}

impl Accuracy {
    pub fn pick<T>(self, search: T, full: T) -> T {
        match self {
            Self::Search => search,
            Self::Full => full,
        }
    }
}

/// Nodes and weights on [0, 1], by Newton's method on the Legendre polynomial.
fn unit_rule(order: usize) -> &'static [(f64, f64)] {
    static RULES: [OnceLock<Vec<(f64, f64)>>; MAX_ORDER + 1] =
        [const { OnceLock::new() }; MAX_ORDER + 1];
    let order = order.clamp(1, MAX_ORDER);
    let n = order as f64;
    let node = |index: usize| {
        let (mut x, mut slope) = (-(PI * (index as f64 + 0.75) / (n + 0.5)).cos(), 0.0);
        for _ in 0..8 {
            let (value, below) = (1..=order).fold((1.0, 0.0), |(value, below), k| {
                (((2 * k - 1) as f64 * x * value - (k - 1) as f64 * below) / k as f64, value)
            });
            slope = n * (x * value - below) / (x * x - 1.0);
            x -= value / slope;
        }
        (0.5 * (1.0 + x), 1.0 / ((1.0 - x * x) * slope * slope))
    };
    RULES[order].get_or_init(|| (0..order).map(node).collect())
}

/// Nodes and weights on an interval.
pub fn gauss(order: usize, [low, high]: [f64; 2]) -> impl Iterator<Item = (f64, f64)> {
    unit_rule(order).iter().map(move |(x, weight)| (low + (high - low) * x, (high - low) * weight))
}

/// A rule that stays accurate when the integrand has a square root at either end, as the
/// overlap of balls does where they touch.
pub fn graded(order: usize, [low, high]: [f64; 2]) -> impl Iterator<Item = (f64, f64)> {
    let length = high - low;
    unit_rule(order).iter().map(move |(u, weight)| {
        (low + length * u * u * (3.0 - 2.0 * u), length * weight * 6.0 * u * (1.0 - u))
    })
}

/// The interval, cut at those of `breaks` that lie inside it.
pub fn panels([low, high]: [f64; 2], breaks: &[f64]) -> Vec<[f64; 2]> {
    let mut ends: Vec<f64> = breaks.iter().copied().filter(|&x| low < x && x < high).collect();
    if low < high {
        ends.extend([low, high]);
    }
    ends.sort_by(f64::total_cmp);
    ends.dedup();
    ends.windows(2).map(|pair| [pair[0], pair[1]]).collect()
}

/// The polynomial that is 1 at `nodes[index]` and 0 at the other nodes.
pub fn lagrange(nodes: &[f64], index: usize, x: f64) -> f64 {
    let others = nodes.iter().enumerate().filter(|entry| entry.0 != index);
    others.map(|(_, node)| (x - node) / (nodes[index] - node)).product()
}

/// A rule for the uniform marks, for integrands that fall off like `exp(-rate * mark)` or more
/// slowly. The nodes crowd towards zero as the rate grows.
pub struct Marks {
    pub nodes: Vec<(f64, f64)>,
}

impl Marks {
    pub fn new(rate: f64, accuracy: Accuracy) -> Self {
        let stretch = (0.5 * rate).ln_1p().max(1e-3);
        let order = accuracy.pick(3.0 + 1.6 * stretch, 6.0 + 2.5 * stretch).ceil() as usize;
        let nodes = gauss(order.min(MAX_MARKS), [0.0, stretch]).map(|(x, weight)| {
            (x.exp_m1() / stretch.exp_m1(), weight * x.exp() / stretch.exp_m1())
        });
        Self { nodes: nodes.collect() }
    }

    /// The weight of two nodes in an integral over the triangle `early < late`.
    ///
    /// Integrating the interpolating polynomial up to the later mark keeps the full order of the
    /// Gauss rule, and lets both marks share their nodes, and so their exponentials.
    pub fn ordered_weight(&self, early: usize, late: usize) -> f64 {
        static SHARES: [OnceLock<Vec<f64>>; MAX_MARKS + 1] =
            [const { OnceLock::new() }; MAX_MARKS + 1];
        let order = self.nodes.len();
        let shares = SHARES[order].get_or_init(|| {
            let (nodes, weights): (Vec<f64>, Vec<f64>) = unit_rule(order).iter().copied().unzip();
            let share = |early: usize, late: usize| {
                let below = gauss(order, [0.0, nodes[late]]);
                below.map(|(x, w)| w * lagrange(&nodes, early, x)).sum::<f64>() / weights[early]
            };
            (0..order * order).map(|index| share(index / order, index % order)).collect()
        });
        shares[early * order + late] * self.nodes[early].1 * self.nodes[late].1
    }
}
