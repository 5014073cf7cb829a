//! How a run ends, with its code in the `.sol` file and its message.

use super::nl::Names;
use super::recover::Imbalance;

#[derive(Clone, Debug, PartialEq)]
pub enum Status {
    Solved,
    /// The bounds of this variable admit no value.
    EmptyBounds(usize),
    /// The iterates run away, this variable fastest.
    NoSolution(usize),
    /// The complementarity problem was solved, but only where another limit of the file does not hold.
    OutsideLimits,
    Iterations,
    CumulativeIterations,
    Time,
    Interrupted,
    /// The library has refused the problem or the settings.
    Refused(String),
    /// A row, this one if it is known, has no finite value.
    Undefined(Option<usize>),
    NotSquare(Imbalance),
    NoProgress,
    /// The tolerance is below this rounding error.
    Rounding(f64),
}

impl Status {
    /// PATH's code, where it has one. None is from 100 to 199, which the tools read as solved.
    pub fn code(&self) -> u32 {
        match self {
            Self::Solved => 0,
            Self::EmptyBounds(_) => 200,
            Self::NoSolution(_) => 201,
            Self::OutsideLimits => 202,
            Self::Iterations => 400,
            Self::CumulativeIterations => 401,
            Self::Time => 402,
            Self::Interrupted => 403,
            Self::Refused(_) => 501,
            Self::Undefined(_) => 503,
            Self::NotSquare(_) => 504,
            Self::NoProgress => 510,
            Self::Rounding(_) => 511,
        }
    }

    /// Whether no solve could begin.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::Refused(_) | Self::NotSquare(_))
    }

    /// Whether a mistake in the model is a likely cause.
    pub fn needs_diagnosis(&self) -> bool {
        matches!(
            self,
            Self::NoSolution(_)
                | Self::OutsideLimits
                | Self::Undefined(_)
                | Self::NotSquare(_)
                | Self::NoProgress
        )
    }

    /// This failure, unless it says nothing and a later one does.
    pub fn or(self, later: Self) -> Self {
        if self == Self::NoProgress && later == Self::OutsideLimits { later } else { self }
    }

    pub fn message(&self, rows: &Names, variables: &Names) -> String {
        let among = |what: &str, names: &Names, indices: &[usize]| match indices {
            [] => String::new(),
            _ => format!("; {what} {}", names.list(indices)),
        };
        match self {
            Self::Solved => "solution found".into(),
            Self::EmptyBounds(j) => {
                format!(
                    "infeasible: no value lies between the bounds of {}; correct them",
                    variables.shown(*j)
                )
            }
            Self::NoSolution(j) => format!(
                "infeasible: the iterates run away, {} fastest; bound it, or check the signs of the rows",
                variables.shown(*j)
            ),
            Self::OutsideLimits => {
                "locally infeasible: no point was found at which the equations, the \
                inequalities and the bounds hold together; relax one, or try another start"
                    .into()
            }
            Self::Iterations => "iteration limit reached; raise major_iteration_limit".into(),
            Self::CumulativeIterations => {
                "iteration limit reached; raise cumulative_iteration_limit".into()
            }
            Self::Time => "time limit reached; raise time_limit".into(),
            Self::Interrupted => "interrupted".into(),
            Self::Refused(message) => message.clone(),
            Self::Undefined(row) => format!(
                "{} is not finite; give starts and bounds within which its logarithms, roots and quotients exist",
                row.map_or("a row".into(), |i| rows.shown(i))
            ),
            Self::NotSquare(Imbalance { equations, variables: count, inequalities, unmatched }) => {
                format!(
                    "the system is not square: outside its complementarities it has {equations} equations for \
                 {count} variables{}{}; {}",
                    among("too few equations hold", variables, &unmatched.variables),
                    among("too few variables are in", rows, &unmatched.rows),
                    match (equations > count, inequalities) {
                        (true, _) => "drop the redundant equations",
                        (false, 0) => "fix a variable, or add an equation",
                        (false, _) => "pair each inequality with a variable, as a complementarity",
                    }
                )
            }
            Self::NoProgress => {
                "failed: no strategy makes progress; the model may have no solution, or may \
                need another start or other signs"
                    .into()
            }
            Self::Rounding(level) => format!(
                "failed: the tolerance is below the rounding error of the rows, about {level:.1e}; rescale \
                 them, or raise convergence_tolerance"
            ),
        }
    }
}
