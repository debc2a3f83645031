//! Maximum pseudolikelihood for γ, on each node of a grid of cylinders.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::lengths::{lengths, Other};
use super::{floor_area, HeightField, Heights};
use crate::error::check_size;
use crate::geometry::{planar, Pattern, Point};
use crate::model::fitting::{
    edge_caution, pooled_intensity, resolve_hardcore, total_count, Hardcore,
};
use crate::model::gibbs::{self, Evaluation, Profile, LOG_GAMMA_LIMIT};
use crate::model::interface::{Fit, Fitter, Model};
use crate::neighbours::Grid;
use crate::runtime::{Control, Record};
use crate::{Error, Result};

const DEFAULT_NODES: usize = 16;
/// The gain in log pseudolikelihood over γ = 1 behaves like a χ² with one degree of freedom. A
/// search over the default grid seldom exceeds this by chance.
const CLEAR_GAIN: f64 = 10.0;
const FEW_POINTS: usize = 10;

#[derive(Debug, Clone, Default)]
pub struct HeightsFitter {
    /// The candidates, which increase.
    pub radii: Option<Vec<f64>>,
    pub half_heights: Option<Vec<f64>>,
    pub hardcore: Option<f64>,
    /// What the default candidates follow in place of the patterns: the mean spacing, the width
    /// and the depth of the typical image of their study.
    pub typical: Option<[f64; 3]>,
}

/// A point that enters the pseudolikelihood, with those near it in the plane.
struct Centre {
    height: f64,
    spans: Vec<[f64; 2]>,
    others: Vec<Other>,
}

#[derive(Clone, Copy)]
struct Maximum {
    gamma: f64,
    value: f64,
    /// Over the value at γ = 1.
    gain: f64,
}

/// Minus sampling: only points farther than `margin` from the sides. One margin for all cylinders
/// keeps their pseudolikelihoods comparable. The integral already respects top and bottom.
fn centres(patterns: &[Pattern<3>], margin: f64, control: &Control) -> Result<Vec<Centre>> {
    let (mut centres, mut pairs) = (Vec::new(), 0);
    for pattern in patterns {
        let (points, window) = (pattern.points(), &pattern.window);
        let positions: Vec<Point<2>> = points.iter().map(planar).collect();
        let (grid, floor) = (Grid::new(&positions, margin), window.floor()?);
        for (index, point) in points.iter().enumerate() {
            control.check()?;
            if floor.boundary_distance_up_to(&positions[index], margin) >= margin {
                let mut others = Vec::new();
                grid.for_each_near(&positions[index], |other, _, distance| {
                    others.extend(
                        (other != index).then_some(Other { distance, height: points[other][2] }),
                    );
                });
                pairs += others.len();
                check_size(
                    "The number of pairs within the radius",
                    pairs as f64,
                    5e7,
                    "Use a smaller `radius`.",
                )?;
                let spans = window.column(positions[index]);
                centres.push(Centre { height: point[2], spans, others });
            }
        }
    }
    Ok(centres)
}

/// Σ ln c, and its first two derivatives in ln γ.
fn normalisers(log_lengths: &[Vec<f64>], log_gamma: f64) -> [f64; 3] {
    let mut sums = [0.0; 3];
    for point in log_lengths {
        let terms = || point.iter().enumerate().map(|(k, x)| (k as f64, x + k as f64 * log_gamma));
        let top = terms().fold(f64::NEG_INFINITY, |top, term| top.max(term.1));
        let mut moments = [0.0; 3];
        for (k, term) in terms() {
            let mass = (term - top).exp();
            moments = [moments[0] + mass, moments[1] + mass * k, moments[2] + mass * k * k];
        }
        let mean = moments[1] / moments[0];
        sums = [
            sums[0] + top + moments[0].ln(),
            sums[1] + mean,
            sums[2] + moments[2] / moments[0] - mean * mean,
        ];
    }
    sums
}

/// `None` if the data say nothing of γ for this cylinder, or if it has no finite maximum.
fn maximise(
    centres: &[Centre],
    cylinder: [f64; 2],
    hardcore: f64,
    control: &Control,
) -> Result<Option<Maximum>> {
    let (mut log_lengths, mut observed, mut constant) = (Vec::<Vec<f64>>::new(), 0.0, 0.0);
    for Centre { height, spans, others } in centres {
        control.check()?;
        let lengths = lengths(others, cylinder, hardcore, spans);
        let near = |other: &&Other| {
            other.distance <= cylinder[0] && (other.height - height).abs() <= cylinder[1]
        };
        // A point with the same number of neighbours at every height says nothing of γ.
        if lengths.iter().filter(|&&length| length > 0.0).count() < 2 {
            constant -= lengths.iter().sum::<f64>().ln();
        } else {
            observed += others.iter().filter(near).count() as f64;
            log_lengths.push(lengths.into_iter().map(f64::ln).collect());
        }
    }
    let one = |value: f64| DVector::from_element(1, value);
    let evaluate = |log_gamma: &DVector<f64>| {
        let [sum, mean, variance] = normalisers(&log_lengths, log_gamma[0]);
        let value = observed * log_gamma[0] - sum;
        Evaluation {
            value,
            gradient: one(observed - mean),
            information: DMatrix::from_element(1, 1, variance),
        }
    };
    let at = |log_gamma: f64| evaluate(&one(log_gamma));
    if log_lengths.is_empty() || at(LOG_GAMMA_LIMIT).gradient[0] > -1e-3 {
        return Ok(None);
    }
    let (lowest, points) = (at(-LOG_GAMMA_LIMIT), centres.len() as f64);
    let best = if lowest.gradient[0] < 1e-3 {
        Some((one(f64::NEG_INFINITY), lowest))
    } else {
        gibbs::maximise(one(0.0), 0, points, evaluate, control)?
    };
    Ok(best.map(|(log_gamma, Evaluation { value, .. })| Maximum {
        gamma: log_gamma[0].exp(),
        value: constant + value,
        gain: value - at(0.0).value,
    }))
}

impl HeightsFitter {
    pub fn read(record: &impl Record) -> Result<Self> {
        let [radii, half_heights] = ["radius", "half_height"]
            .map(|name| record.optional(name, |all, name| Ok(all.numbers(name)?.to_vec())));
        let hardcore = record.optional("hardcore", Record::number)?;
        let typical = record.within("typical", |own| {
            Ok([own.number("spacing")?, own.number("width")?, own.number("depth")?])
        })?;
        Ok(Self { radii: radii?, half_heights: half_heights?, hardcore, typical })
    }

    /// By default out to about a spacing, but so that minus sampling leaves points.
    fn grid(&self, patterns: &[Pattern<3>]) -> [Vec<f64>; 2] {
        let shortest = |axis: usize| {
            patterns.iter().map(|p| p.window.bounds().sides()[axis]).fold(f64::INFINITY, f64::min)
        };
        let own_width = shortest(0).min(shortest(1));
        let own = [pooled_intensity(patterns).cbrt().recip(), own_width, shortest(2)];
        let [in_space, width, depth] = self.typical.unwrap_or(own);
        let area: f64 = patterns.iter().map(|pattern| floor_area(&pattern.window)).sum();
        let own_floor = area / total_count(patterns) as f64;
        let in_plane = self.typical.map_or(own_floor, |_| in_space.powi(3) / depth).sqrt();
        let up_to = |top: f64, limit: f64| {
            let count = ((limit / top * DEFAULT_NODES as f64) as usize).clamp(1, DEFAULT_NODES);
            (1..=count).map(|k| top * k as f64 / DEFAULT_NODES as f64).collect()
        };
        let radius = in_plane.max(0.5 * in_space).min(width / 6.0);
        let half_height = in_space.min(depth / 4.0);
        [
            self.radii.clone().unwrap_or_else(|| up_to(radius, own_width / 6.0)),
            self.half_heights.clone().unwrap_or_else(|| up_to(half_height, half_height)),
        ]
    }

    fn cautions(
        used: usize,
        grid: &[Vec<f64>; 2],
        cylinder: [f64; 2],
        best: Maximum,
    ) -> Vec<String> {
        let mut cautions = Vec::new();
        if used < FEW_POINTS {
            cautions.push(format!("The fit of the heights rests on only {used} points."));
        }
        if best.gamma == 0.0 {
            cautions.push(
                "No point has a neighbour that it could avoid, so gamma is at its bound of 0."
                    .into(),
            );
        }
        if grid[0].len() * grid[1].len() > 1 && best.gain < CLEAR_GAIN {
            cautions.push(
                "The heights interact no more than the best of many cylinders shows by chance, so \
                 neither the cylinder nor gamma is identified."
                    .into(),
            );
            return cautions;
        }
        for ((nodes, chosen), name) in grid.iter().zip(cylinder).zip(["radius", "half-height"]) {
            let place = nodes.iter().position(|&node| node == chosen).unwrap_or(0);
            cautions.extend(edge_caution(name, nodes, place));
        }
        cautions
    }
}

impl Fitter<3> for HeightsFitter {
    fn fit(&self, patterns: &[Pattern<3>], control: &Control) -> Result<Fit> {
        let mut cautions = Vec::new();
        let Hardcore { value: hardcore, compared } =
            resolve_hardcore(self.hardcore, patterns, &mut cautions, control)?;
        let grid = self.grid(patterns);
        let centres = centres(patterns, grid[0].iter().fold(hardcore, |a, &b| a.max(b)), control)?;
        let nodes: Vec<[f64; 2]> =
            grid[0].iter().flat_map(|&w| grid[1].iter().map(move |&t| [w, t])).collect();
        let advance = control.count_if_outermost(nodes.len());
        let profile = nodes
            .par_iter()
            .map(|&node| maximise(&centres, node, hardcore, control).inspect(|_| advance(1)));
        let profile: Vec<Option<Maximum>> = profile.collect::<Result<_>>()?;
        let found =
            nodes.iter().zip(&profile).filter_map(|(&node, maximum)| Some((node, (*maximum)?)));
        let (cylinder, best) = found
            .reduce(|best, next| if next.1.gain > best.1.gain { next } else { best })
            .ok_or(Error::Unidentifiable(format!(
                "The heights have no best gamma for any cylinder; {} points lie far enough from the sides.\n\
                 Use more points, or a `radius` and `half_height` nearer their spacing.",
                centres.len()
            )))?;
        let column =
            |field: fn(Maximum) -> f64| profile.iter().map(|m| m.map_or(f64::NAN, field)).collect();
        let [values, gammas]: [Vec<f64>; 2] = [column(|at| at.value), column(|at| at.gamma)];
        let [radii, half_heights] = [0, 1].map(|k| Vec::from_iter(nodes.iter().map(|at| at[k])));
        let whole = Profile(&values);
        cautions.extend(Self::cautions(centres.len(), &grid, cylinder, best));
        Ok(Fit {
            parameters: vec![
                ("gamma", best.gamma),
                ("radius", cylinder[0]),
                ("half_height", cylinder[1]),
                ("hardcore", hardcore),
            ],
            cautions,
            compared: vec![
                whole.strength("gamma", &gammas),
                whole.length("radius", &radii),
                whole.length("half_height", &half_heights),
                compared,
            ],
            details: vec![
                ("radius", radii),
                ("half_height", half_heights),
                ("gamma", gammas),
                ("log_pseudolikelihood", values),
            ],
        })
    }

    fn model(&self, fit: &Fit, pattern: &Pattern<3>) -> Result<Box<dyn Model<3>>> {
        let positions = pattern.points().iter().map(planar).collect();
        Ok(Box::new(Heights {
            field: HeightField::by_name(|name| Ok(fit.parameter(name)))?,
            positions: Some(positions),
        }))
    }
}
