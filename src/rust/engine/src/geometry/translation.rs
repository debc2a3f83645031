use super::covariance::SetCovariance;
use super::solid_covariance::SolidCovariance;
use super::window::{planar, Shape};
use super::{Point, Window, MAX_EDGE_WEIGHT};
use crate::runtime::Control;
use crate::Result;

/// Ohser's weight of a pair: the window's size over its overlap with a copy shifted by the
/// pair's difference.
#[derive(Debug)]
pub struct TranslationWeights<const D: usize> {
    sides: Point<D>,
    /// A box has neither table.
    flat: Option<SetCovariance>,
    solid: Option<SolidCovariance>,
}

impl<const D: usize> TranslationWeights<D> {
    /// Valid for pairs at most `reach` apart.
    pub fn new(window: &Window<D>, reach: f64, control: &Control) -> Result<Self> {
        let sides = window.bounds().sides();
        let (flat, solid) = match window.shape() {
            Shape::Box => (None, None),
            Shape::Outline(own) if D == 2 => (Some(SetCovariance::new(own, reach, control)?), None),
            Shape::Outline(own) => {
                (None, Some(SolidCovariance::of_prism(own, sides[D - 1], reach, control)?))
            }
            Shape::Voxels(own) => (None, Some(SolidCovariance::of_voxels(own, reach, control)?)),
        };
        Ok(Self { sides, flat, solid })
    }

    /// Each dimension compiles only the code of its own table.
    #[inline(always)]
    fn tables(&self) -> (Option<&SetCovariance>, Option<&SolidCovariance>) {
        (self.flat.as_ref().filter(|_| D == 2), self.solid.as_ref().filter(|_| D == 3))
    }

    #[inline(always)]
    pub fn at(&self, shift: &Point<D>) -> f64 {
        match self.tables() {
            (Some(flat), _) => from_share(flat.at(planar(shift))),
            (_, Some(solid)) => from_share(solid.at(shift)),
            _ => in_cuboid(&self.sides, shift),
        }
    }

    /// Unless in a cuboid, a function without branches from a shift to its key for `look_up`.
    #[inline(always)]
    pub fn keys(&self) -> Option<impl Fn(&Point<D>) -> f64 + Copy> {
        let (flat, solid) = self.tables();
        let in_plane = SetCovariance::keys_with(flat.map(SetCovariance::scale).unwrap_or_default());
        let in_space = solid.map(|solid| solid.packing).unwrap_or_default();
        let key =
            move |shift: &Point<D>| if D == 2 { in_plane(shift) } else { in_space.key(shift) };
        (flat.is_some() || solid.is_some()).then_some(key)
    }

    /// Unless in a cuboid, replaces `keys` by their weights.
    #[inline(always)]
    pub fn look_up(&self, keys: &mut [f64]) {
        match self.tables() {
            (Some(flat), _) => flat.look_up(keys, from_share),
            (_, Some(solid)) => solid.look_up(keys, from_share),
            _ => {}
        }
    }

    /// In a cuboid, `at` as a function without branches, which vectorises.
    #[inline(always)]
    pub fn in_cuboid(&self) -> Option<impl Fn(&Point<D>) -> f64 + Copy> {
        let (sides, plain) = (self.sides, self.flat.is_none() && self.solid.is_none());
        plain.then_some(move |shift: &Point<D>| in_cuboid(&sides, shift))
    }
}

#[inline(always)]
fn in_cuboid<const D: usize>(sides: &Point<D>, shift: &Point<D>) -> f64 {
    let whole: f64 = sides.iter().product();
    let overlap: f64 = (0..D).map(|axis| sides[axis] - shift[axis].abs()).product();
    let least = whole / MAX_EDGE_WEIGHT;
    whole / if overlap > least { overlap } else { least }
}

#[inline(always)]
fn from_share(covered: f32) -> f64 {
    let least = MAX_EDGE_WEIGHT.recip() as f32;
    f64::from(1.0 / if covered > least { covered } else { least })
}
