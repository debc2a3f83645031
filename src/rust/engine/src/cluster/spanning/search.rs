//! The search of the tree for edges between components that the neighbour lists do not hold.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::neighbours::{Node, Tree, PARALLEL};
use crate::runtime::Control;
use crate::Result;

/// The owner of a node whose points are in several components.
const MIXED: u32 = u32::MAX;

/// The best edge known from one point to another component.
#[derive(Debug, Clone, Copy)]
pub struct Offer {
    pub to: u32,
    pub squared: f64,
    /// No unlisted point of another component has a smaller squared distance.
    reach: f64,
}

impl Offer {
    /// An offer of the point to itself, which the first round replaces.
    pub fn new(own: u32, reach: f64) -> Self {
        Self { to: own, squared: 0.0, reach }
    }

    /// The point's whole list is in its own component, and so it will stay.
    pub fn is_spent(&self) -> bool {
        self.squared == f64::INFINITY
    }
}

/// The squared length of each component's best edge so far, shared between the threads.
pub struct Bounds(Vec<AtomicU64>);

impl Bounds {
    pub fn new(count: usize) -> Self {
        Self((0..count).map(|_| f64::INFINITY.to_bits().into()).collect())
    }

    #[inline(always)]
    pub fn get(&self, component: u32) -> f64 {
        f64::from_bits(self.0[component as usize].load(Relaxed))
    }

    #[inline(always)]
    pub fn lower(&self, component: u32, squared: f64) {
        if squared < self.get(component) {
            self.0[component as usize].fetch_min(squared.to_bits(), Relaxed);
        }
    }
}

/// What lets a search skip a node.
#[derive(Clone, Copy)]
struct Status {
    /// The component of all its points, or `MIXED`.
    owner: u32,
    /// Whether any of its points may have a better edge than its component's best.
    open: bool,
}

pub struct Search<'a, const D: usize> {
    tree: &'a Tree<D>,
    statuses: Vec<Status>,
}

struct Round<'a, const D: usize> {
    tree: &'a Tree<D>,
    components: &'a [u32],
    bounds: &'a Bounds,
    control: &'a Control,
}

fn join_if<A: Send, B: Send>(
    parallel: bool,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if parallel {
        rayon::join(first, second)
    } else {
        (first(), second())
    }
}

impl<'a, const D: usize> Search<'a, D> {
    pub fn new(tree: &'a Tree<D>) -> Self {
        Self { tree, statuses: vec![Status { owner: MIXED, open: true }; tree.nodes.len()] }
    }

    /// Afterwards each component's first edge is among the offers of its points.
    pub fn improve(
        &mut self,
        components: &[u32],
        offers: &mut [Offer],
        bounds: &Bounds,
        control: &Control,
    ) -> Result<()> {
        let round = Round { tree: self.tree, components, bounds, control };
        round.survey(0, offers, &mut self.statuses);
        round.descend(0, offers, &self.statuses)
    }
}

impl<const D: usize> Round<'_, D> {
    /// Fills in `statuses`, which are those of the node at `index` and all below it.
    fn survey(&self, index: usize, offers: &[Offer], statuses: &mut [Status]) -> Status {
        let node = &self.tree.nodes[index];
        statuses[0] = if let Some([lower, upper]) = node.children(index) {
            let (below, above) = statuses[1..].split_at_mut(upper - lower);
            let (a, b) = join_if(
                node.range().len() > PARALLEL,
                || self.survey(lower, offers, below),
                || self.survey(upper, offers, above),
            );
            Status {
                owner: if a.owner == b.owner { a.owner } else { MIXED },
                open: a.open | b.open,
            }
        } else {
            let components = &self.components[node.range()];
            let (mut alike, mut open) = (true, false);
            for (offer, &component) in offers[node.range()].iter().zip(components) {
                alike &= component == components[0];
                open |= offer.reach <= self.bounds.get(component);
            }
            Status { owner: if alike { components[0] } else { MIXED }, open }
        };
        statuses[0]
    }

    /// Improves `offers`, which are those of the points of the node at `index`.
    fn descend(&self, index: usize, offers: &mut [Offer], statuses: &[Status]) -> Result<()> {
        let (node, Status { owner, open }) = (&self.tree.nodes[index], statuses[index]);
        // The inside of a cluster that is far from all others is passed over in a few large nodes.
        if !open || (owner != MIXED && !self.is_near_another(node, owner, 0, statuses)) {
            return Ok(());
        }
        self.control.check()?;
        if let Some([lower, upper]) = node.children(index) {
            let (below, above) = offers.split_at_mut(self.tree.nodes[lower].range().len());
            let (first, second) = join_if(
                node.range().len() > PARALLEL,
                || self.descend(lower, below, statuses),
                || self.descend(upper, above, statuses),
            );
            return first.and(second);
        }
        for (offer, own) in offers.iter_mut().zip(node.range()) {
            let component = self.components[own];
            let bound = self.bounds.get(component);
            if offer.reach > bound {
                continue;
            }
            let mut best = (bound, u32::MAX);
            self.nearest_foreign(own, 0, statuses, &mut best);
            offer.reach = best.0;
            if best.1 != u32::MAX {
                (offer.squared, offer.to) = best;
                self.bounds.lower(component, best.0);
            }
        }
        Ok(())
    }

    /// Whether a point of another component, below `index`, is within `owner`'s bound of `of`.
    fn is_near_another(&self, of: &Node<D>, owner: u32, index: usize, statuses: &[Status]) -> bool {
        let (node, bound) = (&self.tree.nodes[index], self.bounds.get(owner));
        if statuses[index].owner == owner || node.squared_gap(&of.low, &of.high) > bound {
            return false;
        }
        match self.tree.children_from(index, &of.low) {
            Some([near, far]) => {
                self.is_near_another(of, owner, near, statuses)
                    || self.is_near_another(of, owner, far, statuses)
            }
            // The box alone will not do: a leaf with points of two clusters spans the void between.
            None => node.range().any(|site| {
                let point = &self.tree.sites[site].point;
                self.components[site] != owner && of.squared_gap(point, point) <= bound
            }),
        }
    }

    /// Lowers `best`, a squared distance and a position, to the first point of another component.
    fn nearest_foreign(
        &self,
        own: usize,
        index: usize,
        statuses: &[Status],
        best: &mut (f64, u32),
    ) {
        let (node, component) = (&self.tree.nodes[index], self.components[own]);
        let Some([lower, upper]) = node.children(index) else {
            for site in node.range() {
                let found = (self.tree.squared_distance(own, site), site as u32);
                if found < *best && self.components[site] != component {
                    *best = found;
                }
            }
            return;
        };
        let place = &self.tree.sites[own].point;
        let (a, b) = (&self.tree.nodes[lower], &self.tree.nodes[upper]);
        let a = (a.squared_gap(place, place), a.range().start as u32, lower);
        let b = (b.squared_gap(place, place), b.range().start as u32, upper);
        for &(gap, start, child) in &if b.0 < a.0 { [b, a] } else { [a, b] } {
            if (gap, start) < *best && statuses[child].owner != component {
                self.nearest_foreign(own, child, statuses, best);
            }
        }
    }
}
