//! The cells of one image in a tree, and the types that surround each.

use super::joins::{largest_square, Neighbourhood};
use crate::geometry::Point;
use crate::neighbours::{for_each_reached, nearest_squares, Tree, LEAF};
use crate::runtime::{collect, filled, Control};
use crate::{Error, Result};

/// For each type, a count for each cell of a leaf.
pub type LeafCounts = [[u64; LEAF]];

pub struct Surroundings<const D: usize> {
    pub tree: Tree<D>,
    /// In the tree's order. A cell of none of the types has the label `types`.
    pub labels: Vec<u8>,
    pub types: usize,
}

impl<const D: usize> Surroundings<D> {
    pub fn new(
        points: &[Point<D>],
        labels: &[u8],
        types: usize,
        control: &Control,
    ) -> Result<Self> {
        if labels.len() != points.len() || types > usize::from(u8::MAX) {
            return Err(Error::invalid("The types are damaged."));
        }
        let tree = Tree::new(points, control)?;
        let labels = tree.sites.iter().map(|site| labels[site.index as usize].min(types as u8));
        Ok(Self { labels: collect(labels, control)?, tree, types })
    }

    /// How far the surroundings of `count` cells reach, squared. `cell` gives their positions in
    /// the tree. In an image with too few cells for their nearest neighbours, they have no end.
    pub fn squared_reaches(
        &self,
        neighbourhood: &Neighbourhood,
        count: usize,
        cell: impl Fn(usize) -> usize + Sync,
        control: &Control,
    ) -> Result<Vec<f64>> {
        match neighbourhood {
            Neighbourhood::Radii(radii) if radii.len() == 1 => {
                filled(largest_square(radii[0]), count, control)
            }
            Neighbourhood::Nearest(ranks) if ranks.len() == 1 => {
                let place = |index: usize| self.tree.sites[cell(index)].point;
                let mut squares = filled(0.0, count, control)?;
                nearest_squares(&self.tree, &place, ranks, f64::INFINITY, &mut squares, control)?;
                Ok(squares)
            }
            _ => Err(Error::invalid("The neighbourhood is damaged.")),
        }
    }

    /// Counts the types around the cells of a leaf, themselves too, under each of `labellings`.
    #[inline(always)]
    pub fn count_leaf<const N: usize>(
        &self,
        first: usize,
        squares: &[f64],
        labellings: [&[u8]; N],
        mut counts: [&mut LeafCounts; N],
    ) {
        counts.iter_mut().for_each(|own| own.fill([0; LEAF]));
        for_each_reached(
            &self.tree,
            first,
            squares,
            #[inline(always)]
            |position, hits| {
                for labelling in 0..N {
                    let own = &mut counts[labelling][usize::from(labellings[labelling][position])];
                    for lane in 0..LEAF {
                        own[lane] += hits[lane];
                    }
                }
            },
        );
    }
}
