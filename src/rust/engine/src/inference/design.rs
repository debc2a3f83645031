//! Which subject is in which group, and the other ways in which that could have fallen.

use rand::seq::SliceRandom;

use crate::runtime::Stream;
use crate::{Error, Result};

/// Subjects exchange their rows of the design, within blocks only. Independent groups are one
/// block.
#[derive(Debug, Clone)]
pub struct Design {
    pub(super) labels: Vec<usize>,
    pub(super) groups: usize,
    /// The members of each block.
    pub(super) blocks: Vec<Vec<usize>>,
    /// Columns to allow for, less the means of their blocks.
    pub(super) covariates: Vec<Vec<f64>>,
    /// If present, the slope along this column is tested, and not the pairs of groups.
    pub(super) slope: Option<Vec<f64>>,
    /// For each subject, the first with the same row. A relabelling rearranges these.
    pub(super) rows: Vec<usize>,
}

impl Design {
    /// Takes the group and the block of each subject.
    pub fn new(labels: Vec<usize>, blocks: &[usize]) -> Result<Self> {
        Self::with_columns(labels, blocks, Vec::new(), None)
    }

    /// With a `slope`, all subjects may be in one group.
    pub fn with_columns(
        labels: Vec<usize>,
        blocks: &[usize],
        covariates: Vec<Vec<f64>>,
        slope: Option<Vec<f64>>,
    ) -> Result<Self> {
        let (count, groups) = (labels.len(), labels.iter().max().map_or(0, |last| last + 1));
        let size = |group| labels.iter().filter(|&&label| label == group).count();
        let least = if slope.is_some() { 1 } else { 2 };
        if groups < least || (0..groups).any(|group| size(group) < 2) || blocks.len() != count {
            return Err(Error::invalid(
                "A comparison needs two groups of at least two subjects each.",
            ));
        }
        let sound =
            |column: &Vec<f64>| column.len() == count && column.iter().all(|x| x.is_finite());
        if !covariates.iter().chain(&slope).all(sound) {
            return Err(Error::invalid("Every subject needs a finite value of each covariate."));
        }
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by_key(|&subject| blocks[subject]);
        let blocks: Vec<Vec<usize>> =
            order.chunk_by(|&a, &b| blocks[a] == blocks[b]).map(<[usize]>::to_vec).collect();
        let covariates: Vec<_> = covariates.into_iter().map(|x| centred(x, &blocks)).collect();
        let slope = slope.map(|x| centred(x, &blocks));
        let same = |a: usize, b: usize| {
            labels[a] == labels[b] && covariates.iter().chain(&slope).all(|x| x[a] == x[b])
        };
        let rows = (0..count).map(|a| (0..a).find(|&b| same(a, b)).unwrap_or(a)).collect();
        Ok(Self { labels, groups, blocks, covariates, slope, rows })
    }

    /// Gives `change` the labels of one block, and writes them back.
    fn rearrange(labels: &mut [usize], members: &[usize], change: impl FnOnce(&mut [usize])) {
        let mut own: Vec<usize> = members.iter().map(|&subject| labels[subject]).collect();
        change(&mut own);
        members.iter().zip(own).for_each(|(&subject, label)| labels[subject] = label);
    }

    pub(super) fn shuffled(&self, stream: &mut Stream) -> Vec<usize> {
        let mut labels = self.rows.clone();
        for members in &self.blocks {
            Self::rearrange(&mut labels, members, |own| own.shuffle(stream));
        }
        labels
    }

    /// Every distinct labelling, starting with the true one, unless there are more than `most`.
    pub(super) fn relabellings(&self, most: usize) -> Option<Vec<Vec<usize>>> {
        let (mut all, mut next) = (Vec::new(), self.rows.clone());
        while all.len() < most {
            all.push(next.clone());
            // As in an odometer, a block that has come full circle turns the next one.
            let full_circle = |members: &Vec<usize>| {
                Self::rearrange(&mut next, members, next_order);
                members.iter().all(|&subject| next[subject] == self.rows[subject])
            };
            if self.blocks.iter().all(full_circle) {
                return Some(all);
            }
        }
        None
    }
}

/// `column` less the means of the blocks; exactly zero in a block whose values agree.
pub(super) fn centred(mut column: Vec<f64>, blocks: &[Vec<usize>]) -> Vec<f64> {
    for members in blocks {
        let first = column[members[0]];
        let shift = members.iter().map(|&i| column[i] - first).sum::<f64>() / members.len() as f64;
        members.iter().for_each(|&i| column[i] = column[i] - first - shift);
    }
    column
}

/// The next order of the dictionary, and after the last one the first.
fn next_order(labels: &mut [usize]) {
    let tail = (1..labels.len()).rfind(|&k| labels[k - 1] < labels[k]).unwrap_or(0);
    labels[tail..].reverse();
    if let Some(larger) = (tail..labels.len()).find(|&k| tail > 0 && labels[k] > labels[tail - 1]) {
        labels.swap(tail - 1, larger);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use crate::runtime::Seed;

    #[test]
    fn labels_move_within_blocks_in_every_possible_way() {
        let design = Design::new(vec![1, 0, 0, 1, 0, 2, 2], &[0, 1, 0, 1, 1, 0, 2]).unwrap();
        let all = design.relabellings(100).unwrap();
        assert_eq!(all[0], [0, 1, 1, 0, 1, 5, 5]);
        // 3! orders of the first block, 3 of the second and 1 of the third.
        assert_eq!(all.len(), 18);
        let all: HashSet<_> = all.into_iter().collect();
        let stream = &mut Seed::new(1).stream();
        assert_eq!((0..500).map(|_| design.shuffled(stream)).collect::<HashSet<_>>(), all);
        assert_eq!(all.len(), 18);
        assert!(design.relabellings(17).is_none());
    }
}
