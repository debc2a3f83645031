//! The ordinary step of a chain with a fixed number of points, as a loop that calls nothing.
//! Whether a move is accepted cannot be predicted, so no branch or address depends on it.

use bytemuck::cast_slice_mut;

use super::super::kernel::{add_block, Lanes, Limits, Tally, WIDTH};
use super::super::proposals::{Proposal, Proposals, BATCH};
use super::{Site, Slots, AWAY};
use crate::runtime::Vectors;

impl<const D: usize> Slots<D> {
    /// Takes the steps of `batch` from `first` on, for as long as one layer holds all points and
    /// the hard core is in no doubt. Returns the first step not taken, and how many were accepted.
    /// `accepts` gets the neighbours that a move gains, modulo 256, and the site it leaves.
    #[inline(always)]
    pub fn move_while_ordinary(
        &mut self,
        members: &mut [usize],
        (batch, first): (&Proposals<D>, usize),
        accepts: impl Fn(&Proposal<D>, u8, &Site<D>) -> bool,
        vectors: Vectors,
    ) -> (usize, usize) {
        if self.layers > 1 {
            return (first, 0);
        }
        let (rule, cells) = ((self.frame.strides, self.limits, vectors), self.depths.len());
        let (free, sites) = (&mut self.free[..cells], &mut self.sites[..cells * WIDTH]);
        let [flat, tall] = &mut self.planes;
        let (flat, tall) = (&mut flat[..cells], &mut tall[..if D > 2 { cells } else { 0 }]);
        // Each step's point is fetched a step ahead, which shortens the wait for its tally.
        let fetch = |step: usize, members: &[usize], sites: &[Site<D>]| {
            let index = batch.get(step % BATCH).choose(members.len());
            (index, members[index], sites[members[index]])
        };
        let (mut next, mut accepted) = (fetch(first, members, sites), 0);
        for step in first..batch.len() {
            let (index, slot, old) = next;
            let lost = around([flat, tall], &old, rule).neighbours - 1;
            next = fetch(step + 1, members, sites);
            let proposal = batch.get(step);
            let (new, home) = (&proposal.site, proposal.site.home as usize);
            let room = free[home];
            words(flat)[slot] = old.words[0] ^ AWAY;
            let Tally { neighbours, perhaps, surely } = around([flat, tall], new, rule);
            if perhaps != surely || room == 0 || next.0 == index {
                words(flat)[slot] = old.words[0];
                return (step, accepted);
            }
            let accept = (surely == 0) & accepts(&proposal, (neighbours - lost) as u8, &old);
            let (target, gone) =
                (home * WIDTH + room.trailing_zeros() as usize, AWAY * u32::from(accept));
            words(flat)[slot] = old.words[0] ^ gone;
            words(flat)[target] = new.words[0] ^ gone ^ AWAY;
            if D > 2 {
                words(tall)[target] = new.words[1];
            }
            sites[target] = *new;
            free[home] = room & (room - u8::from(accept));
            free[slot / WIDTH] |= u8::from(accept) << (slot % WIDTH);
            members[index] = [slot, target][usize::from(accept)];
            accepted += usize::from(accept);
        }
        (batch.len(), accepted)
    }
}

#[inline(always)]
fn around<const D: usize>(
    planes: [&[Lanes]; 2],
    site: &Site<D>,
    (strides, limits, vectors): ([u32; D], Limits, Vectors),
) -> Tally {
    let mut tally = Tally::default();
    add_block(&mut tally, planes, (site.corner as usize, strides), site.words, limits, vectors);
    tally
}

#[inline(always)]
fn words(plane: &mut [Lanes]) -> &mut [u32] {
    cast_slice_mut(plane)
}
