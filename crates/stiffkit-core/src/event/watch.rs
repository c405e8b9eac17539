//! Which side of zero an event function is on.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Negative,
    Positive,
}

impl Side {
    pub(super) fn of(value: f64) -> Self {
        if value > 0.0 { Self::Positive } else { Self::Negative }
    }

    pub(super) fn sign(self) -> f64 {
        if self == Self::Positive { 1.0 } else { -1.0 }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Watch {
    /// Clear of zero.
    Armed(Side),
    /// On a root, where values up to `level` are the root's own error. If the function was
    /// `turned_back` to the side it came from, leaving on the other side is a new crossing.
    Resting { level: f64, turned_back: Option<Side> },
}

impl Watch {
    pub(super) fn at_start(value: f64) -> Self {
        if value == 0.0 {
            Self::Resting { level: 0.0, turned_back: None }
        } else {
            Self::Armed(Side::of(value))
        }
    }

    /// If moving on to `value` is a crossing: the side left, and the value that is crossed.
    pub(super) fn crossing(self, value: f64) -> Option<(Side, f64)> {
        match self {
            Self::Armed(side) => (value * side.sign() <= 0.0).then_some((side, 0.0)),
            Self::Resting { level, turned_back } => turned_back
                .filter(|side| value * side.sign() < -level)
                .map(|side| (side, -side.sign() * level)),
        }
    }

    /// The watch after moving on to `value` without an event.
    pub(super) fn moved_to(self, value: f64) -> Self {
        match self {
            Self::Resting { level, .. } if value.abs() <= level => self,
            _ => Self::at_start(value),
        }
    }
}
