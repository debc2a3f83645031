//! Borůvka's rounds: every component takes its shortest edge to another, until one is left.
//!
//! Edges are ordered by length and then by the positions of their ends. That order is total, so
//! there is one minimal tree, whichever thread finds an edge first. Most edges come from the lists
//! of nearest neighbours; only a point whose list may hide a better edge searches the tree.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::search::{Bounds, Offer, Search};
use crate::cluster::sets::Sets;
use crate::cluster::Edge;
use crate::neighbours::{Nearest, Tree, PARALLEL};
use crate::runtime::{collect, Control};
use crate::Result;

pub fn span<const D: usize>(
    tree: &Tree<D>,
    lists: &[Nearest],
    control: &Control,
) -> Result<Vec<Edge>> {
    let mut count = lists.len();
    let mut edges = Vec::with_capacity(count.saturating_sub(1));
    let mut components: Vec<u32> = (0..count as u32).collect();
    let offers = lists.iter().zip(&components).map(|(list, &own)| Offer::new(own, list.reach));
    let mut offers = collect(offers, control)?;
    let mut search = Search::new(tree);
    while count > 1 {
        control.check()?;
        let bounds = Bounds::new(count);
        offer_from_lists(tree, lists, &components, &mut offers, &bounds);
        search.improve(&components, &mut offers, &bounds, control)?;

        let mut sets = Sets::new(count);
        for pair in choose(&components, &offers, &bounds, count) {
            control.check()?;
            let (a, b) = ((pair >> 32) as usize, pair as u32 as usize);
            if sets.join(components[a], components[b]) {
                let (from, to) = (tree.sites[a].index, tree.sites[b].index);
                let length = tree.squared_distance(a, b).sqrt();
                edges.push(Edge { from: from.min(to), to: from.max(to), length });
            }
        }
        count = renumber(&mut components, &mut sets, count);
    }
    Ok(edges)
}

/// Replaces each offer that has fallen inside its component by the next in the point's list.
fn offer_from_lists<const D: usize>(
    tree: &Tree<D>,
    lists: &[Nearest],
    components: &[u32],
    offers: &mut [Offer],
    bounds: &Bounds,
) {
    offers.par_iter_mut().enumerate().with_min_len(PARALLEL).for_each(|(own, offer)| {
        if offer.is_spent() {
            return;
        }
        let component = components[own];
        let is_foreign = |site: u32| components[site as usize] != component;
        if !is_foreign(offer.to) {
            let Some(to) = lists[own].sites.into_iter().find(|&site| is_foreign(site)) else {
                offer.squared = f64::INFINITY;
                return;
            };
            (offer.to, offer.squared) = (to, tree.squared_distance(own, to as usize));
        }
        bounds.lower(component, offer.squared);
    });
}

/// The ends of each component's first edge, the lower in the upper half of the bits.
fn choose(
    components: &[u32],
    offers: &[Offer],
    bounds: &Bounds,
    count: usize,
) -> impl Iterator<Item = u64> {
    let chosen: Vec<AtomicU64> = (0..count).map(|_| u64::MAX.into()).collect();
    let points = offers.par_iter().zip(components).enumerate().with_min_len(PARALLEL);
    points.for_each(|(own, (offer, &component))| {
        if offer.squared == bounds.get(component) {
            let (a, b) = (own as u64, u64::from(offer.to));
            chosen[component as usize].fetch_min(a.min(b) << 32 | a.max(b), Relaxed);
        }
    });
    chosen.into_iter().map(AtomicU64::into_inner)
}

/// Numbers the merged components from zero, and returns how many there are.
fn renumber(components: &mut [u32], sets: &mut Sets, count: usize) -> usize {
    let mut numbers = vec![u32::MAX; count];
    let mut merged = 0;
    for component in 0..count {
        let root = sets.root(component as u32) as usize;
        if numbers[root] == u32::MAX {
            numbers[root] = merged;
            merged += 1;
        }
        numbers[component] = numbers[root];
    }
    components.par_iter_mut().with_min_len(PARALLEL).for_each(|old| *old = numbers[*old as usize]);
    merged as usize
}
