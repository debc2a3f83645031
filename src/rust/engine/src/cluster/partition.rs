use rayon::prelude::*;

use super::sets::Sets;
use crate::geometry::{Point, Window};
use crate::runtime::Control;
use crate::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Edge {
    pub from: u32,
    pub to: u32,
    pub length: f64,
}

/// Points in clusters numbered from zero. Some points may be in none.
#[derive(Debug, Clone, PartialEq)]
pub struct Partition {
    labels: Vec<Option<u32>>,
    count: usize,
}

impl Partition {
    /// Every number up to the largest label must be in use.
    pub fn new(labels: Vec<Option<u32>>) -> Result<Self> {
        let count = labels.iter().flatten().max().map_or(0, |&last| last as usize + 1);
        let partition = Self { labels, count };
        if count > partition.labels.len() || partition.members().iter().any(Vec::is_empty) {
            return Err(Error::invalid("The clusters are damaged: one of them has no points."));
        }
        Ok(partition)
    }

    /// The components that `edges` make of this many `points`.
    pub fn joined(points: usize, edges: &[Edge], min_size: usize) -> Self {
        let mut sets = Sets::new(points);
        for edge in edges {
            sets.join(edge.from, edge.to);
        }
        let roots: Vec<u32> = (0..points as u32).map(|point| sets.root(point)).collect();
        Self::from_representatives(&roots, min_size)
    }

    /// From each point's representative point. Clusters are numbered by their first points, as
    /// by R's `cutree`, and those below `min_size` are dissolved.
    pub(super) fn from_representatives(representatives: &[u32], min_size: usize) -> Self {
        let mut sizes = vec![0; representatives.len()];
        representatives.iter().for_each(|&point| sizes[point as usize] += 1);
        let mut numbers = vec![None; representatives.len()];
        let mut count = 0;
        let label = |&point: &u32| {
            let number = &mut numbers[point as usize];
            if number.is_none() && sizes[point as usize] >= min_size {
                *number = Some(count as u32);
                count += 1;
            }
            *number
        };
        Self { labels: representatives.iter().map(label).collect(), count }
    }

    pub fn labels(&self) -> &[Option<u32>] {
        &self.labels
    }

    /// The number of clusters.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The indices of each cluster's points.
    pub fn members(&self) -> Vec<Vec<u32>> {
        let mut members = vec![Vec::new(); self.count];
        for (label, point) in self.labels.iter().zip(0..) {
            if let Some(cluster) = label {
                members[*cluster as usize].push(point);
            }
        }
        members
    }

    /// Each cluster's points.
    pub fn split<const D: usize>(&self, points: &[Point<D>]) -> Result<Vec<Vec<Point<D>>>> {
        self.check_covers(points.len())?;
        let gather = |members: &Vec<u32>| members.iter().map(|&k| points[k as usize]).collect();
        Ok(self.members().iter().map(gather).collect())
    }

    /// How near each cluster comes to the edge of `window`.
    pub fn boundary_distances<const D: usize>(
        &self,
        points: &[Point<D>],
        window: &Window<D>,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let nearest = |members: &Vec<Point<D>>| {
            members.iter().try_fold(f64::INFINITY, |least, point| {
                control.check().map(|()| least.min(window.boundary_distance(point)))
            })
        };
        self.split(points)?.par_iter().map(nearest).collect()
    }

    pub(super) fn check_covers(&self, points: usize) -> Result<()> {
        if self.labels.len() == points {
            Ok(())
        } else {
            Err(Error::invalid("The clusters are damaged: each point needs one label."))
        }
    }
}
