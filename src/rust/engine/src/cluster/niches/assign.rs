//! The niche of every cell.

use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::means::{nearest_centres, Lanes};
use super::sample::NicheImage;
use crate::neighbours::{LEAF, PARALLEL};
use crate::runtime::{filled, Control};
use crate::summary::{LeafCounts, Neighbourhood, Surroundings};
use crate::{Error, Result};

/// The niches of the cells of one image.
pub struct Assignment {
    /// In the cells' order. One with no typed cell around it has the number of the niches.
    pub niches: Vec<u8>,
    /// The cells in each niche, as they are and with the types shuffled.
    pub sizes: Vec<[u32; 2]>,
}

#[inline(always)]
fn niches_of_leaf(counts: &LeafCounts, shares: &mut [Lanes], centres: &[f32]) -> [u32; LEAF] {
    let mut totals = [0; LEAF];
    for own in &counts[..shares.len()] {
        (0..LEAF).for_each(|lane| totals[lane] += own[lane]);
    }
    for (shares, own) in shares.iter_mut().zip(counts) {
        (0..LEAF)
            .for_each(|lane| shares[lane] = own[lane] as i32 as f32 / totals[lane] as i32 as f32);
    }
    nearest_centres(shares, centres).0
}

fn assign<const D: usize>(
    NicheImage { points, labels, seed }: NicheImage<D>,
    (types, neighbourhood): (usize, &Neighbourhood),
    centres: &[f32],
    control: &Control,
) -> Result<Assignment> {
    let cells = Surroundings::new(&points, labels, types, control)?;
    drop(points);
    let squares = cells.squared_reaches(neighbourhood, labels.len(), |cell| cell, control)?;
    let mut shuffled = cells.labels.clone();
    shuffled.shuffle(&mut seed.child(1).stream());
    let mut found = filled([0u8; 2], labels.len(), control)?;
    found.par_chunks_mut(PARALLEL).enumerate().try_for_each(|(block, found)| {
        let [mut real, mut chance] = [(); 2].map(|()| vec![[0; LEAF]; types + 1]);
        let mut shares = vec![[0.0; LEAF]; types];
        control.vectors().run(
            #[inline(always)]
            || {
                for (leaf, found) in found.chunks_mut(LEAF).enumerate() {
                    control.check()?;
                    let first = block * PARALLEL + leaf * LEAF;
                    let (squares, labels) = (&squares[first..][..found.len()], &cells.labels);
                    cells.count_leaf(first, squares, [labels, &shuffled], [&mut real, &mut chance]);
                    for (side, counts) in [&real, &chance].into_iter().enumerate() {
                        let niches = niches_of_leaf(counts, &mut shares, centres);
                        found.iter_mut().zip(niches).for_each(|(own, new)| own[side] = new as u8);
                    }
                }
                Ok(())
            },
        )
    })?;
    let (mut niches, mut sizes) = (shuffled, vec![[0; 2]; centres.len() / types + 1]);
    for (site, found) in cells.tree.sites.iter().zip(found) {
        niches[site.index as usize] = found[0];
        (0..2).for_each(|side| sizes[usize::from(found[side])][side] += 1);
    }
    sizes.pop();
    control.advance(1);
    Ok(Assignment { niches, sizes })
}

/// Gives each cell the niche whose centre is nearest to the shares of the types around it.
pub fn assign_niches<const D: usize>(
    images: Vec<NicheImage<D>>,
    (types, neighbourhood): (usize, &Neighbourhood),
    centres: &[f32],
    control: &Control,
) -> Result<Vec<Assignment>> {
    if types == 0 || centres.len() % types != 0 || !(1..=255).contains(&(centres.len() / types)) {
        return Err(Error::invalid("The niches are damaged.\nUse those of `find_niches()`."));
    }
    control.expect(images.len());
    let assigned = |image| assign(image, (types, neighbourhood), centres, control);
    images.into_par_iter().map(assigned).collect()
}
