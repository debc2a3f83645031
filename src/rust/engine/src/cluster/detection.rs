//! Which true clusters a clustering has found (Handl, Hirsch and Schmidt, Section 1.5.4).

use super::Partition;
use crate::{Error, Result};

/// True clusters, each with the number of points by which a found cluster may miss it.
#[derive(Debug, Clone)]
pub struct Truth {
    points: usize,
    members: Vec<Vec<u32>>,
    tolerances: Vec<f64>,
}

impl Truth {
    pub fn new(clusters: &Partition, tolerances: Vec<f64>) -> Result<Self> {
        if tolerances.len() != clusters.count() {
            return Err(Error::invalid("Each true cluster needs one tolerance."));
        }
        Ok(Self { points: clusters.labels().len(), members: clusters.members(), tolerances })
    }

    pub fn points(&self) -> usize {
        self.points
    }

    pub fn sizes(&self) -> impl Iterator<Item = usize> + '_ {
        self.members.iter().map(Vec::len)
    }

    /// For each true cluster, the found cluster that shares a point with it and neither lacks
    /// nor adds more points than the tolerance; of several, the closest.
    pub fn detect(&self, found: &Partition) -> Result<Vec<Option<u32>>> {
        found.check_covers(self.points)?;
        Ok(self.detect_labels(|point| found.labels()[point]))
    }

    /// Labels must be below the number of points.
    pub(super) fn detect_labels(&self, label: impl Fn(usize) -> Option<u32>) -> Vec<Option<u32>> {
        let mut sizes = vec![0u32; self.points];
        (0..self.points).filter_map(&label).for_each(|cluster| sizes[cluster as usize] += 1);
        let mut shared = vec![0u32; self.points];
        let mut met = Vec::new();
        let detect = |(members, &tolerance): (&Vec<u32>, &f64)| {
            for cluster in members.iter().filter_map(|&point| label(point as usize)) {
                if shared[cluster as usize] == 0 {
                    met.push(cluster);
                }
                shared[cluster as usize] += 1;
            }
            let misses = met.drain(..).map(|cluster| {
                let common = std::mem::take(&mut shared[cluster as usize]);
                (sizes[cluster as usize].max(members.len() as u32) - common, cluster)
            });
            misses.min().filter(|best| f64::from(best.0) <= tolerance).map(|best| best.1)
        };
        self.members.iter().zip(&self.tolerances).map(detect).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn partition(labels: &str) -> Partition {
        Partition::new(labels.chars().map(|label| label.to_digit(10)).collect()).unwrap()
    }

    #[test]
    fn missing_and_extra_points_are_each_held_to_the_tolerance() {
        let truth = Truth::new(&partition("00000..1111"), vec![1.0, 0.0]).unwrap();
        let detect = |found| truth.detect(&partition(found)).unwrap();
        assert_eq!(detect("01111122222"), [Some(1), None]);
        assert_eq!(detect("..000..1111"), [None, Some(1)]);
        assert_eq!(detect("0000000111."), [None, None]);
    }
}
