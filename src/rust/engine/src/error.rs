//! What can go wrong, worded for the user: the first line is the cause, the second the cure.

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    #[error("The computation was interrupted.")]
    Cancelled,

    /// Input that no computation could use.
    #[error("{0}")]
    Invalid(String),

    /// A size that only a slip would ask for.
    #[error("{what} would be about {size:.1e}, above the limit of {limit:.1e}.\n{cure}")]
    TooLarge { what: &'static str, size: f64, limit: f64, cure: &'static str },

    #[error("{0}")]
    Memory(String),

    /// More points are asked for than the hard core leaves room for.
    #[error("{0}")]
    TooDense(String),

    #[error(
        "The chain ran away: attraction had drawn in {count} points after {steps} steps, where \
         about {expected:.0} would stand without it.\n\
         Fix the number of points with `n`, or lower `gamma`."
    )]
    Runaway { count: usize, steps: usize, expected: f64 },

    /// The data do not determine the parameters.
    #[error("{0}")]
    Unidentifiable(String),
}

impl Error {
    pub fn invalid(message: impl Into<String>) -> Self {
        Self::Invalid(message.into())
    }

    /// A name by which callers can tell errors apart.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Cancelled => "cancelled",
            Self::Invalid(_) => "invalid",
            Self::TooLarge { .. } | Self::Memory(_) => "too_large",
            Self::TooDense(_) => "too_dense",
            Self::Runaway { .. } => "runaway",
            Self::Unidentifiable(_) => "unidentifiable",
        }
    }
}

/// Refuses a `size` above `limit`, or one that is not a number.
pub fn check_size(what: &'static str, size: f64, limit: f64, cure: &'static str) -> Result<()> {
    if size <= limit {
        Ok(())
    } else {
        Err(Error::TooLarge { what, size, limit, cure })
    }
}
