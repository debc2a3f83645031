//! The multitype Strauss hard-core process: each type has its β, and each pair of types its γ.
//! Given all positions it is a Markov field of types, in which the hard core and any factor that
//! all γ share drop out.

mod fit;
mod given;

pub use fit::MultitypeFitter;

use crate::model::gibbs::Interaction;
use crate::model::interface::Model;
use crate::model::strauss_hardcore::StraussHardcore;
use crate::runtime::Record;
use crate::Result;

/// A γ of which nothing is known, for want of a type, is NaN.
fn model<const D: usize>(mut own: Interaction, surrounded: bool) -> Result<Box<dyn Model<D>>> {
    own.gammas.iter_mut().filter(|gamma| gamma.is_nan()).for_each(|gamma| *gamma = 1.0);
    Ok(if own.conditional {
        Box::new(given::GivenPositions(own.checked()?))
    } else {
        Box::new(StraussHardcore::general(own, surrounded)?)
    })
}

pub fn read<const D: usize>(record: &impl Record, conditional: bool) -> Result<Box<dyn Model<D>>> {
    let own = Interaction { conditional, ..Interaction::read(record)? };
    model(own, record.optional("surrounded", Record::flag)?.unwrap_or(false))
}
