//! The sampler of heights: each point in turn is offered a uniform height.

use rand::{Rng, RngCore};

use super::columns::Column;
use crate::error::check_size;
use crate::geometry::{Point, Window};
use crate::model::fitting::check_parameter;
use crate::neighbours::Grid;
use crate::runtime::{Control, Stream};
use crate::{Error, Result};

const MAX_LINKS: f64 = 5e7;

#[derive(Debug, Clone, Copy)]
pub struct HeightField {
    gamma: f64,
    radius: f64,
    half_height: f64,
    hardcore: f64,
}

impl HeightField {
    pub fn by_name(value: impl Fn(&str) -> Result<f64>) -> Result<Self> {
        let [gamma, radius, half_height, hardcore] = ["gamma", "radius", "half_height", "hardcore"]
            .map(|name| check_parameter(name, value(name)?));
        Ok(Self { gamma: gamma?, radius: radius?, half_height: half_height?, hardcore: hardcore? })
    }
}

/// Another point that is near in the plane. The two are neighbours if their heights differ by at
/// most `reach`, and collide if by at most `core`; either is negative if that cannot happen.
#[derive(Clone, Copy)]
struct Link {
    other: usize,
    reach: f64,
    core: f64,
}

pub(super) struct Chain<'a> {
    field: &'a HeightField,
    control: &'a Control,
    floor: f64,
    depth: f64,
    /// In place of those two, unless the window is upright.
    columns: Option<Vec<Column>>,
    heights: Vec<f64>,
    /// The points that have links, each with the end of its own. The others never need a step.
    linked: Vec<(usize, usize)>,
    links: Vec<Link>,
    /// 2³² γᵏ, for k from minus to plus the most links of a point.
    thresholds: Vec<f64>,
}

impl<'a> Chain<'a> {
    pub fn new(
        field: &'a HeightField,
        positions: &[Point<2>],
        window: &Window<3>,
        control: &'a Control,
    ) -> Result<Self> {
        let grid = Grid::new(positions, field.radius.max(field.hardcore));
        let (mut linked, mut links, mut most) = (Vec::new(), Vec::new(), 0);
        for (index, position) in positions.iter().enumerate() {
            control.check()?;
            let start = links.len();
            grid.for_each_near(position, |other, _, distance| {
                let reach = if distance <= field.radius { field.half_height } else { -1.0 };
                let core = field.hardcore.powi(2) - distance.powi(2);
                let core = if core > 0.0 { core.sqrt() } else { -1.0 };
                links.extend((other != index).then_some(Link { other, reach, core }));
            });
            linked.extend((links.len() > start).then_some((index, links.len())));
            most = most.max((links.len() - start) as i32);
            let cure = "Use a smaller `radius`, or fewer points.";
            check_size(
                "The number of pairs within the radius",
                links.len() as f64,
                MAX_LINKS,
                cure,
            )?;
        }
        let columns = (!window.is_upright()).then(|| Column::all(positions, window, control));
        Ok(Self {
            field,
            control,
            floor: window.bounds().low()[2],
            depth: window.bounds().sides()[2],
            columns: columns.transpose()?,
            heights: vec![0.0; positions.len()],
            linked,
            links,
            thresholds: (-most..=most).map(|k| 4_294_967_296.0 * field.gamma.powi(k)).collect(),
        })
    }

    pub fn heights(&self) -> &[f64] {
        &self.heights
    }

    pub fn scatter(&mut self, stream: &mut Stream) {
        if let Some(columns) = &self.columns {
            self.heights = columns.iter().map(|own| own.at(stream.random())).collect();
            return;
        }
        self.heights.fill_with(|| self.floor + self.depth * stream.random::<f64>());
    }

    /// Puts all points within one half-height of each other, or of the middle of their column.
    pub fn layer(&mut self, stream: &mut Stream) {
        if let Some(columns) = &self.columns {
            let share = |own: &Column| (self.field.half_height / own.length).min(1.0);
            let draw = |own: &Column| own.at(0.5 + share(own) * (stream.random::<f64>() - 0.5));
            self.heights = columns.iter().map(draw).collect();
            return;
        }
        let thickness = self.field.half_height.min(self.depth);
        let bottom = self.floor + (self.depth - thickness) / 2.0;
        self.heights.fill_with(|| bottom + thickness * stream.random::<f64>());
    }

    pub fn run(&mut self, sweeps: usize, stream: &mut Stream) -> Result<()> {
        let (floor, unit) = (self.floor, self.depth / 4_294_967_296.0);
        let Some(columns) = self.columns.take() else {
            return self.sweep(sweeps, stream, |_, bits| floor + unit * bits);
        };
        let done =
            self.sweep(sweeps, stream, |index, bits| columns[index].at(bits / 4_294_967_296.0));
        self.columns = Some(columns);
        done
    }

    /// `offer` turns 32 random bits into a uniform height for the point of an index.
    fn sweep(
        &mut self,
        sweeps: usize,
        stream: &mut Stream,
        offer: impl Fn(usize, f64) -> f64,
    ) -> Result<()> {
        let mut local = stream.clone();
        let (heights, even) = (&mut self.heights[..], self.thresholds.len() / 2);
        for _ in 0..sweeps {
            self.control.check()?;
            let mut start = 0;
            for &(index, end) in &self.linked {
                let bits = local.next_u64();
                let (old, new) = (heights[index], offer(index, f64::from(bits as u32)));
                let (mut change, mut blocked, mut colliding) = (even, false, false);
                for link in &self.links[start..end] {
                    let [before, after] = [old, new].map(|z| (z - heights[link.other]).abs());
                    change = change + usize::from(after <= link.reach)
                        - usize::from(before <= link.reach);
                    blocked |= after <= link.core;
                    colliding |= before <= link.core;
                }
                // A start that breaks the hard core has density zero, so any free height will do.
                let accept = !blocked
                    & (colliding | (f64::from((bits >> 32) as u32) < self.thresholds[change]));
                let mask = u64::from(accept).wrapping_neg();
                heights[index] = f64::from_bits(new.to_bits() & mask | old.to_bits() & !mask);
                start = end;
            }
        }
        *stream = local;
        Ok(())
    }

    /// The number of pairs whose heights differ by at most their `limit`.
    fn count(&self, limit: impl Fn(&Link) -> f64) -> usize {
        let (mut count, mut start) = (0, 0);
        for &(index, end) in &self.linked {
            let near = |link: &&Link| {
                (self.heights[index] - self.heights[link.other]).abs() <= limit(link)
            };
            count += self.links[start..end].iter().filter(near).count();
            start = end;
        }
        count / 2
    }

    pub fn pairs(&self) -> usize {
        self.count(|link| link.reach)
    }

    pub fn check_hardcore(&self) -> Result<()> {
        match self.count(|link| link.core) {
            0 => Ok(()),
            count => Err(Error::TooDense(format!(
                "The chain found no heights that keep all points apart: {count} pairs are still within the hard core.\n\
                 Lower `hardcore`, or give a taller window or more `steps`."
            ))),
        }
    }
}
