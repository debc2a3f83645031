//! The ordinary step of a chain with a fixed number of points, as a loop that calls nothing.
//! Whether a move is accepted cannot be predicted, so no branch or address depends on it.

use bytemuck::cast_slice_mut;

use super::super::kernel::{add_block, Lanes, Tally, WIDTH};
use super::super::proposals::{Proposal, Proposals};
use super::{Site, Slots, AWAY};
use crate::runtime::Vectors;

impl<const D: usize> Slots<D> {
    /// Takes the steps of `batch` from `first` on, for as long as one layer holds all points and
    /// the hard core is in no doubt. Returns the first step not taken, and how many were accepted.
    /// `accepts` gets the neighbours that a move gains, and the site that it leaves.
    #[inline(always)]
    pub fn move_while_ordinary(
        &mut self,
        members: &mut [usize],
        (batch, first): (&Proposals<D>, usize),
        accepts: impl Fn(&Proposal<D>, i32, &Site<D>) -> bool,
        vectors: Vectors,
    ) -> (usize, usize) {
        if self.layers > 1 {
            return (first, 0);
        }
        let (limits, strides, cells) = (self.limits, self.frame.strides, self.depths.len());
        let (free, sites) = (&mut self.free[..cells], &mut self.sites[..cells * WIDTH]);
        let [flat, tall] = &mut self.planes;
        let (flat, tall) = (&mut flat[..cells], &mut tall[..if D > 2 { cells } else { 0 }]);
        let mut accepted = 0;
        for step in first..batch.len() {
            macro_rules! around {
                ($site:expr) => {{
                    let (mut tally, block) = (Tally::default(), ($site.corner as usize, strides));
                    add_block(&mut tally, [flat, tall], block, $site.words, limits, vectors);
                    tally
                }};
            }
            let proposal = batch.get(step);
            let (new, member) = (&proposal.site, &mut members[proposal.choose(members.len())]);
            let (slot, home) = (*member, new.home as usize);
            let (old, room) = (&sites[slot], free[home]);
            let lost = around!(old).neighbours - 1;
            words(flat)[slot] = old.words[0] ^ AWAY;
            let Tally { neighbours, perhaps, surely } = around!(new);
            if perhaps != surely || room == 0 {
                words(flat)[slot] = old.words[0];
                return (step, accepted);
            }
            let accept = (surely == 0) & accepts(&proposal, neighbours - lost, old);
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
            *member = [slot, target][usize::from(accept)];
            accepted += usize::from(accept);
        }
        (batch.len(), accepted)
    }
}

#[inline(always)]
fn words(plane: &mut [Lanes]) -> &mut [u32] {
    cast_slice_mut(plane)
}
