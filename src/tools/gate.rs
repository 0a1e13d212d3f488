//! The approval gate: whether a call may run, must be asked about, or is refused.
//!
//! [`decide`] is the whole of that decision. It reads nothing but its [`Facts`], and changes
//! nothing. `dispatch` gathers the facts, and acts on the [`Verdict`].

use super::{Plan, policy::SessionAnswer};
use crate::{config::Approval, message::Approver};

/// All that the gate knows about a call.
pub struct Facts<'a> {
    /// What the configuration says about the tool.
    pub approval: Approval,
    pub author: Author,
    /// What the tool says about this call.
    pub plan: &'a Plan,
    /// What an answer for the session covers: the tool, or a part of it such as `cmd git log`.
    pub scope: &'a str,
    /// What the person has answered for that scope, if anything.
    pub session_answer: Option<SessionAnswer>,
}

/// Who wrote a call's arguments.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Author {
    /// A model, or a step of a flow.
    Model,
    /// A person, who edited a call that was held.
    PersonEditing,
    /// A person, who made the call by hand.
    PersonCalling,
}

/// What is to happen to a call.
#[derive(Debug, PartialEq)]
pub enum Verdict {
    Run(Approver),
    Ask {
        /// Empty where the only reason is that the configuration says to ask.
        reasons: Vec<String>,
        /// `None` where the answer can be for this call only.
        scope: Option<String>,
    },
    Refuse(Refusal),
}

/// Why a call is refused without asking anyone. It is worded for the model.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Refusal {
    #[error("The configuration denies this tool.")]
    Denied,
    #[error("Refused: {}", .risks.join("; "))]
    LeavesRoots { risks: Vec<String> },
    #[error("The user has refused this for the whole session.")]
    RefusedForSession,
}

/// The first rule that applies decides.
pub fn decide(facts: &Facts) -> Verdict {
    let plan = facts.plan;

    if facts.approval == Approval::Deny {
        return Verdict::Refuse(Refusal::Denied);
    }
    if facts.author == Author::PersonCalling && plan.leaves_roots {
        let risks = plan.risks.clone();
        return Verdict::Refuse(Refusal::LeavesRoots { risks });
    }
    if facts.author != Author::Model {
        return Verdict::Run(Approver::Person);
    }
    if facts.session_answer == Some(SessionAnswer::Never) {
        return Verdict::Refuse(Refusal::RefusedForSession);
    }

    let is_allowed_for_session = facts.session_answer == Some(SessionAnswer::Always);
    let mut reasons = Vec::new();
    if !is_allowed_for_session {
        reasons.extend(plan.unlisted.clone());
    }

    // A risk is asked about every time, so no answer for the session is offered.
    if !plan.risks.is_empty() {
        reasons.extend(plan.risks.clone());
        let scope = None;
        return Verdict::Ask { reasons, scope };
    }
    if facts.approval == Approval::Allow && plan.unlisted.is_none() {
        return Verdict::Run(Approver::Configuration);
    }
    if is_allowed_for_session {
        return Verdict::Run(Approver::Session);
    }

    let scope = Some(facts.scope.to_owned());
    Verdict::Ask { reasons, scope }
}

#[cfg(test)]
mod tests {
    use super::{
        Approval::{Allow, Ask, Deny},
        Author::{Model, PersonCalling, PersonEditing},
        SessionAnswer::{Always, Never},
        *,
    };

    fn verdict(
        approval: Approval,
        author: Author,
        plan: Plan,
        session_answer: Option<SessionAnswer>,
    ) -> Verdict {
        decide(&Facts {
            approval,
            author,
            plan: &plan,
            scope: "tool",
            session_answer,
        })
    }

    fn harmless() -> Plan {
        Plan::default()
    }

    fn unlisted() -> Plan {
        Plan {
            unlisted: Some("unlisted".into()),
            ..Plan::default()
        }
    }

    fn risky(plan: Plan) -> Plan {
        Plan {
            risks: vec!["risk".into()],
            ..plan
        }
    }

    fn outside_roots() -> Plan {
        Plan {
            leaves_roots: true,
            ..risky(harmless())
        }
    }

    fn ask(reasons: &[&str], scope: Option<&str>) -> Verdict {
        Verdict::Ask {
            reasons: reasons.iter().map(|reason| reason.to_string()).collect(),
            scope: scope.map(str::to_owned),
        }
    }

    #[test]
    fn a_denied_tool_is_refused_whoever_calls_it() {
        for author in [Model, PersonEditing, PersonCalling] {
            let verdict = verdict(Deny, author, harmless(), Some(Always));
            assert_eq!(verdict, Verdict::Refuse(Refusal::Denied), "{author:?}");
        }
    }

    #[test]
    fn a_call_by_hand_may_not_leave_the_roots() {
        let verdict = verdict(Allow, PersonCalling, outside_roots(), None);

        let risks = vec!["risk".to_owned()];
        assert_eq!(verdict, Verdict::Refuse(Refusal::LeavesRoots { risks }));
    }

    #[test]
    fn a_call_by_hand_is_approved_by_being_made() {
        let verdict = verdict(Ask, PersonCalling, risky(unlisted()), Some(Never));
        assert_eq!(verdict, Verdict::Run(Approver::Person));
    }

    #[test]
    fn an_edit_approves_a_call_even_outside_the_roots() {
        let verdict = verdict(Ask, PersonEditing, outside_roots(), Some(Never));
        assert_eq!(verdict, Verdict::Run(Approver::Person));
    }

    #[test]
    fn never_refuses_even_an_allowed_tool() {
        let verdict = verdict(Allow, Model, risky(harmless()), Some(Never));
        assert_eq!(verdict, Verdict::Refuse(Refusal::RefusedForSession));
    }

    #[test]
    fn a_risk_is_asked_about_for_this_call_only() {
        let verdict = verdict(Allow, Model, risky(unlisted()), None);
        assert_eq!(verdict, ask(&["unlisted", "risk"], None));
    }

    #[test]
    fn always_does_not_cover_a_risk() {
        let verdict = verdict(Ask, Model, risky(unlisted()), Some(Always));
        assert_eq!(verdict, ask(&["risk"], None));
    }

    #[test]
    fn an_allowed_tool_is_approved_by_the_configuration() {
        for answer in [None, Some(Always)] {
            let verdict = verdict(Allow, Model, harmless(), answer);
            assert_eq!(verdict, Verdict::Run(Approver::Configuration));
        }
    }

    #[test]
    fn always_covers_a_tool_that_asks() {
        let verdict = verdict(Ask, Model, harmless(), Some(Always));
        assert_eq!(verdict, Verdict::Run(Approver::Session));
    }

    #[test]
    fn always_covers_an_unlisted_call() {
        let verdict = verdict(Allow, Model, unlisted(), Some(Always));
        assert_eq!(verdict, Verdict::Run(Approver::Session));
    }

    #[test]
    fn a_tool_that_asks_may_be_answered_for_the_session() {
        let verdict = verdict(Ask, Model, harmless(), None);
        assert_eq!(verdict, ask(&[], Some("tool")));
    }

    #[test]
    fn an_unlisted_call_is_asked_about_though_its_tool_is_allowed() {
        let verdict = verdict(Allow, Model, unlisted(), None);
        assert_eq!(verdict, ask(&["unlisted"], Some("tool")));
    }
}
