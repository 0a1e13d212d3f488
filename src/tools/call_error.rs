//! Why a call gives no output of its tool's.

use super::{LookupError, TimedOut, gate::Refusal, hooks::Veto};
use crate::{message::Outcome, work::Panicked};

/// The text of each is what the model is told.
#[derive(Debug, thiserror::Error)]
pub enum CallError {
    #[error(transparent)]
    NoSuchTool(#[from] LookupError),
    #[error("invalid arguments: {0:#}")]
    InvalidArguments(anyhow::Error),
    #[error(transparent)]
    PlanTimedOut(TimedOut),
    #[error(transparent)]
    PlanPanicked(Panicked),
    #[error(transparent)]
    Vetoed(Veto),
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error("The user refused this call.")]
    RefusedByUser,
    /// The preview may hold fixed arguments, so the model is told only the reasons.
    #[error(
        "Refused: this call needs approval, and nobody is present to give it.{}",
        on_own_lines(.reasons)
    )]
    NobodyToAsk { reasons: Vec<String> },
    #[error("The output was {0}")]
    OutputVetoed(Veto),
}

impl CallError {
    /// For an error of `Tool::plan`, which is about the arguments unless the planning itself broke.
    pub fn from_plan(error: anyhow::Error) -> Self {
        match error.downcast() {
            Ok(panicked) => Self::PlanPanicked(panicked),
            Err(error) => Self::InvalidArguments(error),
        }
    }

    pub fn outcome(&self) -> Outcome {
        match self {
            Self::NoSuchTool(_) | Self::InvalidArguments(_) => Outcome::Invalid,
            Self::PlanTimedOut(_) | Self::PlanPanicked(_) | Self::OutputVetoed(_) => {
                Outcome::Failed
            }
            Self::Vetoed(_) | Self::Refused(_) | Self::RefusedByUser | Self::NobodyToAsk { .. } => {
                Outcome::Refused
            }
        }
    }
}

fn on_own_lines(reasons: &[String]) -> String {
    reasons.iter().map(|reason| format!("\n{reason}")).collect()
}
