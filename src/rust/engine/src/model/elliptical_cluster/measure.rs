//! From points to clusters and ellipses, and from those to the sums that the estimators pool.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::cover::Cover;
use super::{is_thick, Ellipse, EllipticalCluster, MIN_CLUSTER};
use crate::cluster::{short_edges, Partition, PrincipalAxes};
use crate::geometry::{lattice, Point, Window};
use crate::runtime::{Control, Seed};
use crate::Result;

const GOLDEN_ANGLE: f64 = PI * 0.763_932_022_500_210_3;
const MAX_PROBES: f64 = 4e6;

/// Ellipses, and for each point the one that it belongs to.
#[derive(Debug, Clone, Default)]
pub struct Clustering {
    pub ellipses: Vec<Ellipse>,
    pub labels: Vec<Option<u32>>,
}

impl Clustering {
    /// An ellipse of two standard deviations around each cluster.
    fn around(points: &[Point<2>], partition: &Partition) -> Result<Self> {
        let clusters = partition.split(points)?;
        let ellipses =
            clusters.iter().filter_map(|cluster| PrincipalAxes::of(cluster)).map(|axes| Ellipse {
                centre: axes.centre,
                half_axes: axes.half_axes(),
                directions: axes.directions,
            });
        Ok(Self { ellipses: ellipses.collect(), labels: partition.labels().to_vec() })
    }

    /// A table of the ellipses, with angles in degrees from the x axis, and then the `label` of
    /// each point: its ellipse counted from one, or zero.
    pub fn columns(&self) -> [(&'static str, Vec<f64>); 6] {
        let column = |value: fn(&Ellipse) -> f64| self.ellipses.iter().map(value).collect();
        let labels = self.labels.iter().map(|label| label.map_or(0.0, |k| f64::from(k) + 1.0));
        let angle = |ellipse: &Ellipse| {
            let [x, y] = ellipse.directions[0];
            y.atan2(x).to_degrees().rem_euclid(180.0)
        };
        [
            ("x", column(|ellipse| ellipse.centre[0])),
            ("y", column(|ellipse| ellipse.centre[1])),
            ("major", column(|ellipse| ellipse.half_axes[0])),
            ("minor", column(|ellipse| ellipse.half_axes[1])),
            ("orientation", column(angle)),
            ("label", labels.collect()),
        ]
    }
}

/// Arrays of three are for thick clusters, thin clusters and the background.
#[derive(Debug, Clone, Copy, Default)]
pub struct Totals {
    pub area: f64,
    pub clusters: f64,
    /// The points with a neighbour within the hard core.
    pub crowded: f64,
    pub half_axes: [f64; 2],
    pub points: [f64; 3],
    /// Within the window: the area of the thick ellipses, the length of the thin ones, and the
    /// area beyond the gap around them all.
    pub room: [f64; 3],
    pub thick_clusters: f64,
    pub thick_majors: f64,
    /// The distances from the points of thick clusters to their nearest neighbours.
    pub thick_spacing: f64,
    /// The points that are joined to none.
    pub singles: f64,
}

impl Totals {
    pub fn plus(self, other: Self) -> Self {
        Self {
            area: self.area + other.area,
            clusters: self.clusters + other.clusters,
            crowded: self.crowded + other.crowded,
            half_axes: [0, 1].map(|k| self.half_axes[k] + other.half_axes[k]),
            points: [0, 1, 2].map(|k| self.points[k] + other.points[k]),
            room: [0, 1, 2].map(|k| self.room[k] + other.room[k]),
            thick_clusters: self.thick_clusters + other.thick_clusters,
            thick_majors: self.thick_majors + other.thick_majors,
            thick_spacing: self.thick_spacing + other.thick_spacing,
            singles: self.singles + other.singles,
        }
    }

    pub fn mean_half_axes(&self) -> [f64; 2] {
        self.half_axes.map(|sum| sum / self.clusters)
    }

    /// Zero where there are no points, and infinite where they have no room.
    pub fn intensities(&self) -> [f64; 3] {
        [0, 1, 2].map(|k| if self.points[k] > 0.0 { self.points[k] / self.room[k] } else { 0.0 })
    }

    pub fn count(&self) -> f64 {
        self.points.iter().sum()
    }
}

/// A window with the probes by which areas and lengths in it are measured.
pub struct Survey<'a> {
    pub window: &'a Window<2>,
    hardcore: f64,
    link: f64,
    probes: Vec<Point<2>>,
    /// Evenly spread over the unit disc.
    disc: Vec<Point<2>>,
}

impl<'a> Survey<'a> {
    /// With `fineness` probes for each point of a pattern of this `intensity`. With none, the
    /// background gets no room.
    pub fn new(
        window: &'a Window<2>,
        [hardcore, link]: [f64; 2],
        intensity: f64,
        fineness: usize,
    ) -> Self {
        let count = (fineness as f64 * (intensity * window.volume()).max(16.0)).min(MAX_PROBES);
        let seeds = 16 * fineness.max(1);
        let disc = (0..seeds).map(|k| {
            let radius = ((k as f64 + 0.5) / seeds as f64).sqrt();
            let (sin, cos) = (k as f64 * GOLDEN_ANGLE).sin_cos();
            [radius * cos, radius * sin]
        });
        Self {
            window,
            hardcore,
            link,
            probes: if fineness > 0 { lattice(window, count as usize) } else { Vec::new() },
            disc: disc.collect(),
        }
    }

    fn holds(&self, ellipse: &Ellipse) -> bool {
        self.window.contains(&ellipse.centre)
            && self.window.boundary_distance(&ellipse.centre) >= ellipse.half_axes[0]
    }

    fn length_inside(&self, ellipse: &Ellipse) -> f64 {
        let (length, count) = (2.0 * ellipse.half_axes[0], self.disc.len());
        if self.holds(ellipse) {
            return length;
        }
        let along =
            |k: usize| ellipse.place(&[length * ((k as f64 + 0.5) / count as f64 - 0.5), 0.0]);
        let inside = (0..count).filter(|&k| self.window.contains(&along(k))).count();
        length * inside as f64 / count as f64
    }

    /// Each ellipse adds the part of it that is in the window and in no earlier one.
    fn union_inside(&self, ellipses: &[Ellipse], control: &Control) -> Result<f64> {
        let (cover, mut area) = (Cover::new(ellipses, 0.0), 0.0);
        for (index, ellipse) in ellipses.iter().enumerate() {
            control.check()?;
            let (whole, alone) = (self.holds(ellipse), !cover.meets_earlier(index));
            let is_new = |unit: &&Point<2>| {
                let place = ellipse.place(&[0, 1].map(|k| unit[k] * ellipse.half_axes[k]));
                self.window.contains(&place) && (alone || cover.first_at(&place) == Some(index))
            };
            let all = self.disc.len();
            let new = if whole && alone { all } else { self.disc.iter().filter(is_new).count() };
            area += ellipse.volume() * new as f64 / all as f64;
        }
        Ok(area)
    }

    fn area_beyond(&self, ellipses: &[Ellipse], control: &Control) -> Result<f64> {
        if self.probes.is_empty() {
            return Ok(0.0);
        }
        let (cover, mut free) = (Cover::new(ellipses, self.link), 0);
        for probes in self.probes.chunks(1024) {
            control.check()?;
            free += probes.iter().filter(|probe| cover.first_at(probe).is_none()).count();
        }
        Ok(self.window.volume() * free as f64 / self.probes.len() as f64)
    }

    pub fn measure(&self, points: &[Point<2>], control: &Control) -> Result<(Totals, Clustering)> {
        let edges = short_edges(points, self.link, control)?;
        let clustering =
            Clustering::around(points, &Partition::joined(points.len(), &edges, MIN_CLUSTER))?;
        let ellipses = &clustering.ellipses;
        let (thick, thin): (Vec<_>, Vec<_>) =
            ellipses.iter().partition(|ellipse| is_thick(ellipse, self.hardcore));
        let sums =
            |ellipses: &[Ellipse]| [0, 1].map(|k| ellipses.iter().map(|e| e.half_axes[k]).sum());
        let mut totals = Totals {
            area: self.window.volume(),
            clusters: ellipses.len() as f64,
            half_axes: sums(ellipses),
            room: [
                self.union_inside(&thick, control)?,
                thin.iter().map(|ellipse| self.length_inside(ellipse)).sum(),
                self.area_beyond(ellipses, control)?,
            ],
            thick_clusters: thick.len() as f64,
            thick_majors: sums(&thick)[0],
            ..Totals::default()
        };
        let mut nearest = vec![f64::INFINITY; points.len()];
        for edge in edges {
            for end in [edge.from, edge.to] {
                nearest[end as usize] = edge.length.min(nearest[end as usize]);
            }
        }
        for (label, nearest) in clustering.labels.iter().zip(nearest) {
            let kind =
                label.map_or(2, |k| usize::from(!is_thick(&ellipses[k as usize], self.hardcore)));
            totals.points[kind] += 1.0;
            totals.thick_spacing += if kind == 0 { nearest } else { 0.0 };
            totals.crowded += f64::from(nearest < self.hardcore);
            totals.singles += f64::from(nearest > self.link);
        }
        Ok((totals, clustering))
    }
}

impl EllipticalCluster {
    /// The totals of one simulation in each of the surveys' windows.
    pub(super) fn measure_simulation(
        &self,
        surveys: &[Survey],
        seed: Seed,
        control: &Control,
    ) -> Result<Totals> {
        let measure = |(index, survey): (usize, &Survey)| {
            let points =
                self.realise(survey.window, None, &mut seed.child(index).stream(), control)?.0;
            Ok(survey.measure(&points, control)?.0)
        };
        let images = surveys.par_iter().enumerate().map(measure).collect::<Result<Vec<_>>>()?;
        Ok(images.into_iter().fold(Totals::default(), Totals::plus))
    }
}
