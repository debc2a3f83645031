use std::sync::Arc;

use super::{Cuboid, Point, Polygon};
use crate::runtime::Stream;
use crate::{Error, Result};

/// The region in which points were, or could have been, observed.
#[derive(Debug, Clone)]
pub struct Window<const D: usize> {
    bounds: Cuboid<D>,
    /// Present only in the plane. Without it the window is all of `bounds`.
    outline: Option<Arc<Polygon>>,
}

#[inline(always)]
pub fn planar<const D: usize>(point: &Point<D>) -> Point<2> {
    [point[0], point[1]]
}

impl<const D: usize> Window<D> {
    pub fn cuboid(bounds: Cuboid<D>) -> Self {
        Self { bounds, outline: None }
    }

    pub fn polygon(polygon: Polygon) -> Result<Self> {
        let lift = |corner: Point<2>| {
            Point::<D>::try_from(&corner[..])
                .map_err(|_| Error::invalid("A polygon can bound only a 2D pattern."))
        };
        let bounds = Cuboid::new(lift(polygon.bounds().low())?, lift(polygon.bounds().high())?)?;
        Ok(Self { bounds, outline: Some(Arc::new(polygon)) })
    }

    pub fn bounds(&self) -> &Cuboid<D> {
        &self.bounds
    }

    pub fn outline(&self) -> Option<&Polygon> {
        self.outline.as_deref()
    }

    /// Whether the window is all of its bounds.
    pub fn is_box(&self) -> bool {
        self.outline.is_none()
    }

    /// The area in the plane.
    pub fn volume(&self) -> f64 {
        self.outline().map_or(self.bounds.volume(), Polygon::area)
    }

    /// The side of the square or cube that each of `count` points has to itself.
    pub fn spacing(&self, count: usize) -> f64 {
        (self.volume() / count as f64).powf(1.0 / D as f64)
    }

    pub fn contains(&self, point: &Point<D>) -> bool {
        match &self.outline {
            None => self.bounds.boundary_distance(point) >= 0.0,
            Some(polygon) => polygon.contains(planar(point)),
        }
    }

    pub fn boundary_distance(&self, point: &Point<D>) -> f64 {
        self.boundary_distance_up_to(point, f64::INFINITY)
    }

    /// A lower bound of the distance to the boundary, at the cost of one look-up.
    #[inline(always)]
    pub fn clearance(&self, point: &Point<D>) -> f64 {
        match &self.outline {
            None => self.bounds.boundary_distance(point).max(0.0),
            Some(polygon) => polygon.clearance(planar(point)),
        }
    }

    /// The distance to the boundary. If that is above `limit`, the answer may be infinity.
    #[inline]
    pub fn boundary_distance_up_to(&self, point: &Point<D>, limit: f64) -> f64 {
        match (&self.outline, self.clearance(point)) {
            (_, clearance) if clearance > limit => f64::INFINITY,
            (None, distance) => distance,
            (Some(polygon), _) => polygon.boundary_distance(planar(point), limit),
        }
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
        match &self.outline {
            None => self.bounds.sample(stream),
            Some(polygon) => {
                let point = polygon.sample(stream);
                std::array::from_fn(|axis| point[axis % 2])
            }
        }
    }
}
