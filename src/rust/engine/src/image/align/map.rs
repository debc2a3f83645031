//! Maps from the reference section to the look-up section.

use nalgebra::{Matrix2, Vector2};

use crate::image::Volume;
use crate::runtime::Control;
use crate::{Error, Result};

pub type Vector = Vector2<f64>;
pub type Matrix = Matrix2<f64>;

/// Shifts of the reference at the centres of square cells, interpolated between them.
#[derive(Debug, Clone, PartialEq)]
pub struct Shifts {
    pub spacing: f64,
    pub along: [Volume; 2],
}

impl Shifts {
    pub fn new(spacing: f64, counts: [usize; 2], along: [Vec<f32>; 2]) -> Result<Self> {
        let count = counts[0].checked_mul(counts[1]).filter(|&count| count > 0);
        if along.iter().any(|values| Some(values.len()) != count) {
            return Err(Error::invalid("The alignment is damaged: its parts differ in length."));
        }
        let size = [counts[0], counts[1], 1];
        Ok(Self { spacing, along: along.map(|values| Volume::in_pixels(size, values)) })
    }

    /// From the shift at the centre of each cell.
    pub fn from_fn(
        spacing: f64,
        counts: [usize; 2],
        control: &Control,
        shift: impl Fn(Vector) -> Vector + Sync,
    ) -> Result<Self> {
        let centre = |x: usize, y: usize| spacing * Vector::new(x as f64 + 0.5, y as f64 + 0.5);
        let along =
            |axis: usize| Volume::from_fn(counts, control, |x, y| shift(centre(x, y))[axis] as f32);
        Ok(Self { spacing, along: [along(0)?, along(1)?] })
    }

    pub fn at(&self, place: Vector) -> Vector {
        let size = self.along[0].size;
        let cell = [0, 1].map(|axis| (place[axis] / self.spacing).clamp(0.0, size[axis] as f64));
        Vector::new(self.along[0].at(cell).into(), self.along[1].at(cell).into())
    }
}

/// A point moves by its local shift, and then by the affine map.
#[derive(Debug, Clone, PartialEq)]
pub struct Map {
    pub linear: Matrix,
    pub offset: Vector,
    pub local: Option<Shifts>,
}

impl Map {
    /// From the columns of a matrix with two rows and three columns.
    pub fn from_columns(values: &[f64; 6], local: Option<Shifts>) -> Self {
        let offset = Vector::new(values[4], values[5]);
        Self { linear: Matrix::from_column_slice(&values[..4]), offset, local }
    }

    pub fn shift(&self, place: Vector) -> Vector {
        self.local.as_ref().map_or(Vector::zeros(), |shifts| shifts.at(place))
    }

    #[inline]
    pub fn apply(&self, place: [f64; 2]) -> [f64; 2] {
        let [[xx, yx], [xy, yy]] = self.linear.data.0;
        let ([shift], [offset]) = (self.shift(place.into()).data.0, self.offset.data.0);
        let (x, y) = (place[0] + shift[0], place[1] + shift[1]);
        [xx * x + xy * y + offset[0], yx * x + yy * y + offset[1]]
    }
}

pub fn rotation(angle: f64) -> Matrix {
    let (sin, cos) = libm::sincos(angle);
    Matrix::new(cos, -sin, sin, cos)
}
