//! Clusters as what is left of the spanning tree when a rule has cut some edges.

use super::sets::Sets;
use super::{Edge, Partition, SpanningTree};
use crate::runtime::Control;
use crate::Result;

/// What a rule knows of an edge.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Link {
    pub length: f64,
    /// The points that each end reaches by the other edges that are no longer than this one,
    /// whether or not the rule keeps those.
    pub smaller: u32,
    pub larger: u32,
}

/// Examples 3, 4 and 5 of Handl, Hirsch and Schmidt. An edge of exactly `length` or `long` is
/// kept, as by R's `cutree`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Rule {
    Length(f64),
    Size(u32),
    TwoLevel { short: f64, long: f64, small: u32, large: u32 },
}

impl Rule {
    #[inline]
    pub fn keeps(&self, link: &Link) -> bool {
        match *self {
            Self::Length(length) => link.length <= length,
            Self::Size(size) => link.smaller <= size,
            Self::TwoLevel { short, long, small, large } => {
                let parts = (link.length > short) & (link.smaller > small) & (link.larger > large);
                (link.length <= long) & !parts
            }
        }
    }
}

/// An edge, directed away from the root of the tree.
#[derive(Debug, Clone, Copy)]
struct Step {
    parent: u32,
    child: u32,
    edge: u32,
}

/// A spanning tree made ready for any number of rules, each of which then takes one pass.
#[derive(Debug, Clone)]
pub struct Linkage {
    points: usize,
    links: Vec<Link>,
    /// Every parent comes before its children.
    steps: Vec<Step>,
}

/// Takes a forest apart from its leaves inwards. A node holds only its degree and the exclusive
/// or of its edges' numbers, which at a leaf is its one edge.
struct Peeler(Vec<(u32, u32)>);

impl Peeler {
    /// Visits every edge after all those beyond its child, and leaves itself blank for reuse.
    fn peel(&mut self, ends: &[[u32; 2]], mut visit: impl FnMut(Step)) {
        for (pair, edge) in ends.iter().zip(0..) {
            for &end in pair {
                let (degree, edges) = self.0[end as usize];
                self.0[end as usize] = (degree + 1, edges ^ edge);
            }
        }
        for &start in ends.iter().flatten() {
            let mut child = start;
            while let (1, edge) = self.0[child as usize] {
                let [a, b] = ends[edge as usize];
                let parent = a ^ b ^ child;
                let (degree, edges) = self.0[parent as usize];
                self.0[parent as usize] = (degree - 1, edges ^ edge);
                self.0[child as usize] = (0, 0);
                visit(Step { parent, child, edge });
                child = parent;
            }
        }
    }
}

impl Linkage {
    pub fn new(tree: &SpanningTree, control: &Control) -> Result<Self> {
        let points = tree.points();
        let mut peeler = Peeler(vec![(0, 0); points]);
        let links = measure_sides(tree, &mut peeler, control)?;
        let ends: Vec<_> = tree.edges().iter().map(|edge| [edge.from, edge.to]).collect();
        let mut steps = Vec::with_capacity(ends.len());
        peeler.peel(&ends, |step| steps.push(step));
        steps.reverse();
        Ok(Self { points, links, steps })
    }

    /// One for each edge of the tree, in its order.
    pub fn links(&self) -> &[Link] {
        &self.links
    }

    pub fn points(&self) -> usize {
        self.points
    }

    pub fn clusters(&self, rule: &Rule, min_size: usize) -> Partition {
        self.clusters_keeping(|edge| rule.keeps(&self.links[edge]), min_size)
    }

    /// The clusters of the edges whose indices pass `keep`.
    pub fn clusters_keeping(&self, keep: impl Fn(usize) -> bool, min_size: usize) -> Partition {
        Partition::from_representatives(&self.representatives(keep), min_size)
    }

    /// For each point, one point that stands for its cluster.
    pub(super) fn representatives(&self, keep: impl Fn(usize) -> bool) -> Vec<u32> {
        let mut representatives: Vec<u32> = (0..self.points as u32).collect();
        for step in &self.steps {
            let source = if keep(step.edge as usize) { step.parent } else { step.child };
            representatives[step.child as usize] = representatives[source as usize];
        }
        representatives
    }
}

/// Edges of one length count in each other's sides. They form a forest on the components of the
/// shorter edges, in which one side of an edge is a branch and the other is the rest.
fn measure_sides(tree: &SpanningTree, peeler: &mut Peeler, control: &Control) -> Result<Vec<Link>> {
    let mut sets = Sets::new(tree.points());
    let mut links = Vec::with_capacity(tree.edges().len());
    let mut branches = vec![0; tree.points()];
    let (mut ends, mut sides) = (Vec::new(), Vec::new());
    for tied in tree.edges().chunk_by(|a, b| a.length == b.length) {
        control.check()?;
        if let [Edge { from, to, length }] = *tied {
            let (a, b) = (sets.size(from), sets.size(to));
            links.push(Link { length, smaller: a.min(b), larger: a.max(b) });
            sets.join(from, to);
            continue;
        }
        ends.clear();
        ends.extend(tied.iter().map(|edge| [sets.root(edge.from), sets.root(edge.to)]));
        ends.iter().flatten().for_each(|&end| branches[end as usize] = sets.size(end));
        sides.resize(tied.len(), 0);
        peeler.peel(&ends, |Step { parent, child, edge }| {
            sides[edge as usize] = branches[child as usize];
            branches[parent as usize] += branches[child as usize];
        });
        for &[a, b] in &ends {
            sets.join(a, b);
        }
        for (&Edge { from, length, .. }, &side) in tied.iter().zip(&sides) {
            let rest = sets.size(from) - side;
            links.push(Link { length, smaller: side.min(rest), larger: side.max(rest) });
        }
    }
    Ok(links)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{cuboid, uniform};

    /// Who is reached from `start` by the edges that pass `usable`.
    fn reached(tree: &SpanningTree, start: u32, usable: impl Fn(usize) -> bool) -> Vec<bool> {
        let mut seen = vec![false; tree.points()];
        let mut stack = vec![start];
        while let Some(point) = stack.pop() {
            if !std::mem::replace(&mut seen[point as usize], true) {
                let edges = tree.edges().iter().enumerate();
                let touching = edges.filter(|(k, e)| [e.from, e.to].contains(&point) && usable(*k));
                stack.extend(touching.map(|(_, edge)| edge.from ^ edge.to ^ point));
            }
        }
        seen
    }

    #[test]
    fn sides_and_clusters_follow_their_definitions_with_and_without_ties() {
        let control = Control::default();
        for n in 0..60 {
            let mut points = uniform(&cuboid([9.0, 9.0]), n, n as u64);
            if n % 3 > 0 {
                points.iter_mut().for_each(|point| *point = point.map(f64::round));
            }
            let tree = SpanningTree::new(&points, &control).unwrap();
            let linkage = Linkage::new(&tree, &control).unwrap();
            for (index, (edge, link)) in tree.edges().iter().zip(linkage.links()).enumerate() {
                let usable = |k: usize| k != index && tree.edges()[k].length <= edge.length;
                let [s, t] = [edge.from, edge.to]
                    .map(|end| reached(&tree, end, usable).iter().filter(|&&x| x).count() as u32);
                assert_eq!((link.smaller, link.larger), (s.min(t), s.max(t)));
            }
            assert_eq!(linkage.clusters(&Rule::Length(1.0), 2), tree.clusters_within(1.0, 2));
            let rule = Rule::TwoLevel { short: 0.5, long: 1.5, small: 1, large: 3 };
            let clusters = linkage.clusters(&rule, 1);
            for (label, point) in clusters.labels().iter().zip(0..) {
                let together: Vec<_> = clusters.labels().iter().map(|x| x == label).collect();
                assert_eq!(together, reached(&tree, point, |k| rule.keeps(&linkage.links()[k])));
            }
        }
    }

    #[test]
    fn each_rule_keeps_an_edge_that_is_exactly_at_its_bound() {
        let link = |length, smaller, larger| Link { length, smaller, larger };
        let rule = Rule::TwoLevel { short: 1.0, long: 2.0, small: 3, large: 5 };
        assert!([link(1.0, 9, 9), link(2.0, 3, 9), link(2.0, 5, 5)].iter().all(|l| rule.keeps(l)));
        assert!(![link(1.1, 4, 6), link(2.1, 1, 1)].iter().any(|l| rule.keeps(l)));
        assert!(Rule::Length(2.0).keeps(&link(2.0, 9, 9)));
        assert!(Rule::Size(3).keeps(&link(9.0, 3, 9)) && !Rule::Size(3).keeps(&link(0.0, 4, 4)));
    }
}
