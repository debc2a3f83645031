use std::sync::Arc;

use rand::Rng;

use super::{Cuboid, Point, Polygon, Voxels};
use crate::runtime::Stream;
use crate::{Error, Result};

/// An outline is crossed by at least so many lines, to integrate over it.
const OUTLINE_LINES: usize = 2048;

/// The region in which points were, or could have been, observed.
#[derive(Debug, Clone)]
pub struct Window<const D: usize> {
    bounds: Cuboid<D>,
    shape: Shape,
}

#[derive(Debug, Clone)]
pub(super) enum Shape {
    /// All of the bounds.
    Box,
    /// In space, a prism as high as the bounds.
    Outline(Arc<Polygon>),
    /// Only in space.
    Voxels(Arc<Voxels>),
}

#[inline(always)]
pub fn planar<const D: usize>(point: &Point<D>) -> Point<2> {
    [point[0], point[1]]
}

/// The point as code for one dimension takes it, or gives it. Both numbers of axes are the same.
#[inline(always)]
fn recast<const FROM: usize, const TO: usize>(point: &Point<FROM>) -> Point<TO> {
    std::array::from_fn(|axis| point[axis % FROM])
}

impl<const D: usize> Window<D> {
    pub fn cuboid(bounds: Cuboid<D>) -> Self {
        Self { bounds, shape: Shape::Box }
    }

    fn shaped<const E: usize>(corners: [Point<E>; 2], shape: Shape) -> Result<Self> {
        if E != D {
            return Err(Error::invalid(format!("This window can bound only a {E}D pattern.")));
        }
        Ok(Self { bounds: Cuboid::new(recast(&corners[0]), recast(&corners[1]))?, shape })
    }

    pub fn polygon(polygon: Polygon) -> Result<Self> {
        let bounds = polygon.bounds();
        Self::shaped([bounds.low(), bounds.high()], Shape::Outline(Arc::new(polygon)))
    }

    /// What lies over `floor`, between two heights.
    pub fn prism(floor: Window<2>, [bottom, top]: [f64; 2]) -> Result<Self> {
        let ([left, front], [right, back]) = (floor.bounds.low(), floor.bounds.high());
        Self::shaped([[left, front, bottom], [right, back, top]], floor.shape)
    }

    pub fn voxels(voxels: Voxels) -> Result<Self> {
        let frame = voxels.frame();
        Self::shaped([frame.low(), frame.high()], Shape::Voxels(Arc::new(voxels)))
    }

    pub fn bounds(&self) -> &Cuboid<D> {
        &self.bounds
    }

    pub(super) fn shape(&self) -> &Shape {
        &self.shape
    }

    pub(super) fn outline(&self) -> Option<&Polygon> {
        match &self.shape {
            Shape::Outline(polygon) => Some(polygon),
            _ => None,
        }
    }

    /// Whether the window is all of its bounds.
    pub fn is_box(&self) -> bool {
        matches!(self.shape, Shape::Box)
    }

    /// Whether it has the same section at every height.
    pub fn is_upright(&self) -> bool {
        !matches!(self.shape, Shape::Voxels(_))
    }

    /// The area in the plane.
    pub fn volume(&self) -> f64 {
        match &self.shape {
            Shape::Box => self.bounds.volume(),
            Shape::Outline(own) => own.area() * self.bounds.sides()[2..].iter().product::<f64>(),
            Shape::Voxels(voxels) => voxels.volume(),
        }
    }

    /// The side of the square or cube that each of `count` points has to itself.
    pub fn spacing(&self, count: usize) -> f64 {
        (self.volume() / count as f64).powf(1.0 / D as f64)
    }

    /// The distance to the nearer of bottom and top: negative beyond them, infinite in the plane.
    #[inline(always)]
    fn headroom(&self, point: &Point<D>) -> f64 {
        if D == 2 {
            return f64::INFINITY;
        }
        (point[D - 1] - self.bounds.low()[D - 1]).min(self.bounds.high()[D - 1] - point[D - 1])
    }

    pub fn contains(&self, point: &Point<D>) -> bool {
        match &self.shape {
            Shape::Box => self.bounds.boundary_distance(point) >= 0.0,
            Shape::Outline(own) => self.headroom(point) >= 0.0 && own.contains(planar(point)),
            Shape::Voxels(voxels) => D == 3 && voxels.contains(&recast(point)),
        }
    }

    pub fn boundary_distance(&self, point: &Point<D>) -> f64 {
        self.boundary_distance_up_to(point, f64::INFINITY)
    }

    /// The distance to the boundary, but negative outside.
    pub fn room(&self, point: &Point<D>) -> f64 {
        match self.shape {
            Shape::Box => self.bounds.boundary_distance(point),
            _ if self.contains(point) => self.boundary_distance(point),
            _ => -self.boundary_distance(point),
        }
    }

    /// A lower bound of the distance to the boundary, at the cost of one look-up.
    #[inline(always)]
    pub fn clearance(&self, point: &Point<D>) -> f64 {
        match &self.shape {
            Shape::Box => self.bounds.boundary_distance(point).max(0.0),
            Shape::Outline(own) if D == 2 => own.clearance(planar(point)),
            Shape::Outline(own) => own.clearance(planar(point)).min(self.headroom(point).abs()),
            Shape::Voxels(_) => 0.0,
        }
    }

    /// The distance to the boundary. If that is above `limit`, the answer may be infinity.
    #[inline]
    pub fn boundary_distance_up_to(&self, point: &Point<D>, limit: f64) -> f64 {
        match (&self.shape, self.clearance(point)) {
            (_, clearance) if clearance > limit => f64::INFINITY,
            (Shape::Box, distance) => distance,
            (Shape::Outline(own), _) if D == 2 => own.boundary_distance(planar(point), limit),
            (Shape::Outline(own), _) => {
                prism_distance(own, planar(point), self.headroom(point), limit)
            }
            (Shape::Voxels(voxels), _) => voxels.boundary_distance(&recast(point), limit),
        }
    }

    /// The stretches along x that lie inside, on the line through a `point` within the bounds.
    pub fn chords(&self, point: &Point<D>) -> Vec<[f64; 2]> {
        match &self.shape {
            Shape::Box => vec![[self.bounds.low()[0], self.bounds.high()[0]]],
            Shape::Outline(polygon) => polygon.chords(point[1]),
            Shape::Voxels(voxels) => voxels.chords(&recast(point)),
        }
    }

    /// Into how many even layers to cut `axis`, at `least` so many, for the chords through their
    /// middles to stand for the window.
    pub fn layers(&self, axis: usize, least: usize) -> usize {
        match &self.shape {
            Shape::Outline(_) if axis == 1 => least.max(OUTLINE_LINES),
            Shape::Voxels(voxels) => least.next_multiple_of(voxels.size()[axis]),
            _ => least,
        }
    }

    /// The window as seen from above.
    pub fn floor(&self) -> Result<Window<2>> {
        let bounds = Cuboid::new(planar(&self.bounds.low()), planar(&self.bounds.high()))?;
        Ok(match &self.shape {
            Shape::Voxels(voxels) => Window { bounds, shape: Shape::Outline(voxels.floor()?) },
            upright => Window { bounds, shape: upright.clone() },
        })
    }

    /// Refuses a window in which `sample` would reject nearly for ever.
    pub fn check_can_sample(&self) -> Result<()> {
        if self.volume() < 1e-4 * self.bounds.volume() {
            return Err(Error::invalid(
                "The window fills less than 0.01% of its bounding box, too little to simulate in.\n\
                 Treat its pieces as separate images, or rotate a thin window onto an axis.",
            ));
        }
        Ok(())
    }

    /// A uniform random point.
    #[inline(always)]
    pub fn sample(&self, stream: &mut Stream) -> Point<D> {
        match &self.shape {
            Shape::Box => self.bounds.sample(stream),
            Shape::Outline(polygon) => {
                let mut point: Point<D> = recast(&polygon.sample(stream));
                if D == 3 {
                    let (low, sides) = (self.bounds.low(), self.bounds.sides());
                    point[D - 1] = low[D - 1] + sides[D - 1] * stream.random::<f64>();
                }
                point
            }
            Shape::Voxels(voxels) => recast(&voxels.sample(stream)),
        }
    }
}

impl Window<3> {
    /// The stretches of z that lie inside, over a `position` on the floor.
    pub fn column(&self, position: Point<2>) -> Vec<[f64; 2]> {
        match &self.shape {
            Shape::Voxels(voxels) => voxels.column(position),
            _ => vec![[self.bounds.low()[2], self.bounds.high()[2]]],
        }
    }
}

fn prism_distance(outline: &Polygon, position: Point<2>, headroom: f64, limit: f64) -> f64 {
    if !outline.contains(position) {
        outline.boundary_distance(position, limit).hypot(headroom.min(0.0))
    } else if headroom <= outline.clearance(position) {
        headroom.abs()
    } else {
        outline.boundary_distance(position, limit.min(headroom)).min(headroom)
    }
}
