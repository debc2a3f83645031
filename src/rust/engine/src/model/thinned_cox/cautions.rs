//! Whether the data show clusters at all, and whether they determine the fitted ones.

use nalgebra::{Matrix2, Vector2};

use super::kernel::Cluster;
use super::quadrature::{gauss, Accuracy};
use super::search::{Problem, Solution};
use super::theory::{Level, Moments, Theory};
use crate::geometry::{ball_volume, sphere_area, Pattern};
use crate::model::fitting::significant;
use crate::model::interface::Model;
use crate::model::matern_hardcore::MaternHardcore;
use crate::runtime::Control;
use crate::Result;

/// The excess of pairs, in standard errors, that counts as clustering. It is the largest over
/// several distances, which patterns without clusters exceed a few times in a hundred.
pub const CLEAR_EXCESS: f64 = 2.3;
/// If 1% more offspring leave less than this percentage more points, the clusters are full.
const LEAST_RESPONSE: f64 = 0.2;
/// The standard error of a logarithm beyond which an estimate is called uncertain.
const LOOSE: f64 = 0.5;

/// The distances at which K is searched for an excess of pairs.
pub fn probes(hardcore: f64, reach: f64) -> Vec<f64> {
    let nearest = (1.5 * hardcore).max(reach / 16.0).min(0.9 * reach);
    (0..6).map(|index| nearest * (reach / nearest).powf(f64::from(index) / 5.0)).collect()
}

/// How far the pooled `k` at `probes` rises above that of a Matérn II process, in the standard
/// errors of uniform points. A hard core lowers the true ones, so this errs towards caution.
pub fn excess_of_pairs<const D: usize>(
    patterns: &[&Pattern<D>],
    probes: &[f64],
    k: &[f64],
    intensity: f64,
    hardcore: f64,
) -> Result<f64> {
    let null = MaternHardcore::new::<D>(intensity, hardcore)?;
    let mut largest = f64::NEG_INFINITY;
    for (&r, k) in probes.iter().zip(k) {
        let ball = ball_volume::<D>(r);
        let mut expected = (ball - ball_volume::<D>(hardcore)).max(0.0);
        for (s, weight) in gauss(8, [hardcore, r.clamp(hardcore, 2.0 * hardcore)]) {
            let excess = Model::<D>::pair_correlation(&null, s)? - 1.0;
            expected += weight * sphere_area::<D>(s) * excess;
        }
        let (mut variance, mut total) = (0.0, 0.0);
        for Pattern { cells, window, .. } in patterns {
            let (n, bounds) = (cells.points.len() as f64, window.bounds());
            // The share of the window within r of its edge, to first order.
            let rim = bounds.sides().iter().map(|side| 2.0 * r / side).sum::<f64>()
                * (bounds.volume() / window.volume()).min(3.0);
            // The noise of the pairs themselves, and that of points near the edge, which see less.
            let pairs = 2.0 * ball * window.volume() * (1.0 + 0.25 * rim) / (n * (n - 1.0));
            variance += n.powi(4) * (pairs + 0.2 * rim * ball * ball / n);
            total += n * n;
        }
        // On the scale of square roots even a small count of pairs is about normal.
        let excess = 2.0 * ((ball * (ball + k - expected)).max(0.0).sqrt() - ball);
        largest = largest.max(excess * total / variance.sqrt());
    }
    Ok(largest)
}

/// The standard errors of the logarithms of the scale and of `mu`, if pairs were independent.
/// They are not, so these are lower bounds; they serve to tell a flat contrast from a sharp one.
///
/// `pair_density` is the number of pairs for each unit volume of their difference.
fn least_errors<const D: usize>(
    problem: &Problem<D>,
    &Solution { cluster, mu, .. }: &Solution<D>,
    theory: Theory,
    pair_density: f64,
    control: &Control,
) -> Result<[f64; 2]> {
    const NUDGE: f64 = 0.01;
    let wider = Cluster { scale: cluster.scale * NUDGE.exp(), ..cluster };
    let curve = |cluster, mu| problem.curve(cluster, mu, theory, control);
    let (base, first, second) =
        (curve(cluster, mu)?, curve(wider, mu)?, curve(cluster, mu * NUDGE.exp())?);
    let (mut curvature, mut noise) = (Matrix2::zeros(), Matrix2::zeros());
    for (index, &r) in problem.comparison.r.iter().enumerate() {
        let slope = Vector2::new(first[index] - base[index], second[index] - base[index]) / NUDGE;
        curvature += slope * slope.transpose();
        // Within the hard core the kernel only echoes the pairs beyond it.
        let pairs =
            pair_density * sphere_area::<D>(r.max(problem.hardcore)) * problem.comparison.step;
        let pcf = base[index].powf(1.0 / problem.power).max(0.1);
        noise += slope * slope.transpose() * (problem.power * base[index]).powi(2) / (pcf * pairs);
    }
    let covariance = curvature.try_inverse().map(|inverse| inverse * noise * inverse);
    Ok([0, 1].map(|axis| covariance.map_or(f64::INFINITY, |c| c[(axis, axis)].abs().sqrt())))
}

/// By how many percent the intensity rises when `mu` rises by one.
fn response<const D: usize>(
    fitted: &Moments<D>,
    problem: &Problem<D>,
    at: &Solution<D>,
) -> Result<f64> {
    let intensity = |mu: f64| {
        let (level, theory) = (Level::Kappa(fitted.kappa()), Theory::Exact);
        Moments::new(at.cluster, mu, problem.hardcore, level, theory, Accuracy::Full)
            .map(|moments| moments.intensity())
    };
    Ok((intensity(1.01 * at.mu)? / intensity(at.mu)?).ln() / 1.01f64.ln())
}

/// Whether the data have clearly more pairs, out to some distance, than the fitted `curve`, and by
/// more than all the pairs of siblings. The contrast weighs the few pairs at small distances most,
/// so a fit can latch on to those and miss the clusters.
fn misses_pairs<const D: usize>(
    problem: &Problem<D>,
    curve: &[f64],
    kappa: f64,
    pair_density: f64,
) -> bool {
    let mut surplus = 0.0;
    problem.comparison.r.iter().zip(problem.observed).zip(curve).any(|((&r, observed), fitted)| {
        surplus += (observed - fitted) * sphere_area::<D>(r) * problem.comparison.step;
        surplus > (1.0 / kappa).max(2.0 * (ball_volume::<D>(r) / pair_density).sqrt())
    })
}

/// Whether there is a clear excess of pairs, and the fit puts it down to clusters.
pub fn is_clustered<const D: usize>(problem: &Problem<D>, solution: &Solution<D>) -> bool {
    problem.clustered && !solution.bounded[1][0]
}

/// The reasons not to take `solution` at face value.
pub fn judge<const D: usize>(
    problem: &Problem<D>,
    solution: &Solution<D>,
    fitted: &Moments<D>,
    curve: &[f64],
    theory: Theory,
    pair_density: f64,
    control: &Control,
) -> Result<Vec<String>> {
    let [[narrowest, widest], [_, fullest]] = solution.bounded;
    if !is_clustered(problem, solution) {
        let dense = problem.intensity * ball_volume::<D>(problem.hardcore) > 0.6;
        return Ok(vec![format!(
            "There is no clustering that can be told from chance{}, so `kappa`, `scale` and `mu` \
             mean little. A Mat\u{e9}rn II hard core may be enough.",
            if dense { " in a pattern this dense" } else { "" }
        )]);
    }
    let mut cautions = Vec::new();
    let scale = significant(solution.cluster.scale);
    if widest {
        cautions.push(format!(
            "`scale` is at its upper bound of {scale}: the clusters are wider than the distances \
             fitted, or the intensity has a trend. Try a larger `rmax`."
        ));
    } else if narrowest {
        cautions.push(format!(
            "`scale` is at its lower bound of {scale}: the clusters are too narrow to be measured \
             beside the hard core or `rmax`."
        ));
    }
    if response(fitted, problem, solution)? < LEAST_RESPONSE {
        cautions.push(format!(
            "The clusters are so dense that `mu` cannot be told: only {:.0}% of the offspring \
             survive, and many more would leave much the same pattern.",
            100.0 * fitted.retention()
        ));
    } else if fullest {
        cautions.push("`mu` is at its upper bound: the points may all be one cluster.".into());
    }
    if misses_pairs(problem, curve, fitted.kappa(), pair_density) {
        cautions.push(
            "The fitted clusters explain less than half of the excess of pairs: the fit may rest \
             on a few close ones, or the cells cluster on several scales. Plot it, and try a \
             larger `rmin`."
                .into(),
        );
    }
    if !solution.converged {
        cautions.push("The search for the least contrast did not settle.".into());
    }
    if cautions.is_empty() {
        let errors = least_errors(problem, solution, theory, pair_density, control)?;
        let loose = ["`scale`", "`mu`"].into_iter().zip(errors).filter(|entry| entry.1 > LOOSE);
        let loose: Vec<&str> = loose.map(|entry| entry.0).collect();
        if !loose.is_empty() {
            cautions.push(format!(
                "The data leave {} uncertain by a factor of 2.5 or more. Fit more images together.",
                loose.join(" and ")
            ));
        }
    }
    Ok(cautions)
}
