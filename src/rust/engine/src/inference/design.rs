//! Which subject is in which group, and the other ways in which that could have fallen.

use rand::seq::SliceRandom;

use crate::runtime::Stream;
use crate::{Error, Result};

/// Labels are exchanged within blocks only. Independent groups are one block.
#[derive(Debug, Clone)]
pub struct Design {
    labels: Vec<usize>,
    groups: usize,
    /// The members of each block.
    blocks: Vec<Vec<usize>>,
}

impl Design {
    /// Takes the group and the block of each subject.
    pub fn new(labels: Vec<usize>, blocks: &[usize]) -> Result<Self> {
        let groups = labels.iter().max().map_or(0, |last| last + 1);
        let size = |group| labels.iter().filter(|&&label| label == group).count();
        if groups < 2 || (0..groups).any(|group| size(group) < 2) || blocks.len() != labels.len() {
            return Err(Error::invalid(
                "A comparison needs two groups of at least two subjects each.",
            ));
        }
        let mut order: Vec<usize> = (0..labels.len()).collect();
        order.sort_by_key(|&subject| blocks[subject]);
        let blocks =
            order.chunk_by(|&a, &b| blocks[a] == blocks[b]).map(<[usize]>::to_vec).collect();
        Ok(Self { labels, groups, blocks })
    }

    pub(super) fn labels(&self) -> &[usize] {
        &self.labels
    }

    pub(super) fn groups(&self) -> usize {
        self.groups
    }

    pub(super) fn blocks(&self) -> &[Vec<usize>] {
        &self.blocks
    }

    /// Gives `change` the labels of one block, and writes them back.
    fn rearrange(labels: &mut [usize], members: &[usize], change: impl FnOnce(&mut [usize])) {
        let mut own: Vec<usize> = members.iter().map(|&subject| labels[subject]).collect();
        change(&mut own);
        members.iter().zip(own).for_each(|(&subject, label)| labels[subject] = label);
    }

    pub(super) fn shuffled(&self, stream: &mut Stream) -> Vec<usize> {
        let mut labels = self.labels.clone();
        for members in &self.blocks {
            Self::rearrange(&mut labels, members, |own| own.shuffle(stream));
        }
        labels
    }

    /// Every distinct labelling, starting with the true one, unless there are more than `most`.
    pub(super) fn relabellings(&self, most: usize) -> Option<Vec<Vec<usize>>> {
        let (mut all, mut next) = (Vec::new(), self.labels.clone());
        while all.len() < most {
            all.push(next.clone());
            // As in an odometer, a block that has come full circle turns the next one.
            let full_circle = |members: &Vec<usize>| {
                Self::rearrange(&mut next, members, next_order);
                members.iter().all(|&subject| next[subject] == self.labels[subject])
            };
            if self.blocks.iter().all(full_circle) {
                return Some(all);
            }
        }
        None
    }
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
        assert_eq!(all[0], design.labels);
        // 3! orders of the first block, 3 of the second and 1 of the third.
        assert_eq!(all.len(), 18);
        let all: HashSet<_> = all.into_iter().collect();
        let stream = &mut Seed::new(1).stream();
        assert_eq!((0..500).map(|_| design.shuffled(stream)).collect::<HashSet<_>>(), all);
        assert_eq!(all.len(), 18);
        assert!(design.relabellings(17).is_none());
    }
}
