//! Whether a chain has forgotten its start: chains from two very different starts must agree.

use super::chain::Chain;
use super::process::Process;
use super::start;
use crate::model::interface::ChainCheck;
use crate::model::mixing::{Level, READINGS};
use crate::runtime::{replicates, Seed, Stream};
use crate::{Error, Result};

const CHAINS_A_START: usize = 2;
/// The other start is the worse one, so it may take this many times as long to arrive.
const GRACE: usize = 5;
/// A clump with this many neighbours a point above the usual is collapsing, and gets no grace.
const COLLAPSED: f64 = 60.0;

struct Trace {
    /// The numbers of pairs within range, and of points.
    readings: [Vec<f64>; 2],
    accepted: usize,
}

fn trace<const D: usize>(mut chain: Chain<D>, steps: usize, stream: &mut Stream) -> Result<Trace> {
    let interval = steps / 4 / READINGS;
    chain.run(steps - interval * READINGS, stream)?;
    let mut readings = [Vec::new(), Vec::new()];
    for _ in 0..READINGS {
        chain.run(interval, stream)?;
        readings[0].push(chain.pairs() as f64);
        readings[1].push(chain.count() as f64);
    }
    Ok(Trace { readings, accepted: chain.accepted() })
}

fn level(traces: &[Trace], kind: usize) -> Level {
    Level::of(traces.iter().map(|trace| &trace.readings[kind]))
}

fn mean_neighbours(traces: &[Trace]) -> f64 {
    2.0 * level(traces, 0).mean / level(traces, 1).mean.max(1.0)
}

fn doubt(usual: &[Trace], other: &[Trace], fixed: bool) -> Option<String> {
    let disagree = |kind| level(usual, kind).disagrees_with(level(other, kind));
    let counts = [usual, other].map(|traces| level(traces, 1).mean);
    let neighbours = [usual, other].map(mean_neighbours);
    let moves = usual.iter().map(|trace| trace.accepted).min().unwrap_or(0) as f64;
    if fixed && disagree(0) {
        Some(format!(
            "a point ends with {:.2} neighbours from a uniform start, but {:.2} from a packed one",
            neighbours[0], neighbours[1]
        ))
    } else if disagree(0) || disagree(1) {
        Some(format!(
            "it ends with {:.0} points from an empty start, but {:.0} from a crowded one",
            counts[0], counts[1]
        ))
    } else if moves < 3.0 * counts[0] {
        Some(format!("only {moves} steps were accepted, for {:.0} points", counts[0]))
    } else {
        None
    }
}

pub(super) fn check<const D: usize>(process: &Process<D>, seed: Seed) -> Result<ChainCheck> {
    let (steps, settings) = (process.steps, process.scene.settings);
    let from_usual = |stream: &mut Stream| trace(start::usual(process, stream)?, steps, stream);
    let from_other = |steps: usize, stream: &mut Stream| {
        let mut chain = Chain::new(process)?;
        match settings.count {
            Some(count) => start::packed(&mut chain, count, stream)?,
            None => start::scatter(&mut chain, 2 * process.typical_count as usize, stream)?,
        }
        trace(chain, steps, stream)
    };
    let others =
        |steps| replicates(CHAINS_A_START, seed.child(1), |stream| from_other(steps, stream));
    let compare = || {
        let (usual, other) =
            rayon::join(|| replicates(CHAINS_A_START, seed.child(0), from_usual), || others(steps));
        let (usual, other, fixed) = (usual?, other?, settings.count.is_some());
        let first = doubt(&usual, &other, fixed);
        if first.is_none() || mean_neighbours(&other) > mean_neighbours(&usual) + COLLAPSED {
            return Ok(first);
        }
        Ok(doubt(&usual, &others(GRACE * steps)?, fixed))
    };
    let doubt = match compare() {
        Ok(doubt) => doubt,
        Err(Error::Runaway { .. }) => Some("other runs of it ran away into dense clumps".into()),
        Err(error) => return Err(error),
    };
    Ok(ChainCheck { steps, doubt })
}
