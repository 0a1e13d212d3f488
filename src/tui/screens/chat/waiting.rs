//! What a run asks of the person: calls that wait for a decision, and tools' questions.

use std::collections::VecDeque;

use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
    style::Style,
    text::Line,
};

use crate::{
    message::{Decision, Hold, HoldReason, Question},
    schema::Schema,
    text::safe,
    tools::Policy,
    tui::{
        action::Action,
        layer::{Effect, Effects, Input, Look},
        widgets::{
            dialog::Dialog,
            form::{Form, Outcome},
            form_dialog::FormDialog,
            frame::{self, Scroll},
            value,
            wrap::{self, Lines},
        },
    },
};

enum Request {
    Hold(Box<Hold>),
    Question(Box<Question>, Box<Form>),
}

#[derive(Default)]
pub struct Waiting {
    queue: VecDeque<Request>,
    /// The first one's text, with the width that it is wrapped to.
    layout: Option<(u16, Lines)>,
    scroll: Scroll,
    overflows: bool,
}

impl Waiting {
    pub fn hold(&mut self, hold: Box<Hold>) {
        self.queue.push_back(Request::Hold(hold));
    }

    pub fn ask(&mut self, question: Box<Question>) {
        if let Ok(schema) = Schema::new(question.schema.clone()) {
            self.queue.push_back(Request::Question(
                question,
                Box::new(Form::new(&schema, None)),
            ));
        }
    }

    /// Forgets what has been answered, or is no longer asked.
    pub fn prune(&mut self) {
        let is_open = |request: &Request| match request {
            Request::Hold(hold) => hold.responder.is_open(),
            Request::Question(question, _) => question.responder.is_open(),
        };
        if self.queue.front().is_none_or(|first| !is_open(first)) {
            (self.layout, self.scroll) = (None, Scroll::default());
        }
        self.queue.retain(is_open);
    }

    pub fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    pub fn is_typing(&self) -> bool {
        matches!(self.queue.front(), Some(Request::Question(_, form)) if form.is_typing())
    }

    pub fn actions(&self) -> Vec<Action> {
        use Action::*;
        match self.queue.front() {
            None => Vec::new(),
            Some(Request::Question(_, form)) => [form.actions(), vec![Decline]].concat(),
            Some(Request::Hold(hold)) => match hold.reason {
                HoldReason::Approval { scope: Some(_) } => {
                    vec![Approve, EditCall, Refuse, Always, Never, Supply]
                }
                HoldReason::Approval { scope: None } => vec![Approve, EditCall, Refuse, Supply],
                HoldReason::BreakBefore => vec![Resume, Step, EditCall, Supply, Refuse],
                HoldReason::BreakAfter => vec![Resume, Step, Supply],
            },
        }
    }

    /// Returns whether `input` was for what waits.
    pub fn handle(&mut self, input: &Input, policy: &Policy, effects: &mut Effects) -> bool {
        let is_own =
            matches!(input, Input::Action(action, None) if self.actions().contains(action));
        match (self.queue.front_mut(), input) {
            (Some(_), _) if self.overflows && self.scroll.handle(input) => {}
            (Some(Request::Question(question, _)), Input::Action(Action::Decline, _)) => {
                question.responder.decline()
            }
            (Some(Request::Question(question, form)), _)
                if is_own || matches!(input, Input::Key(_) | Input::Paste(_)) =>
            {
                if let Outcome::Submitted(answer) = form.handle(input.clone()) {
                    question.responder.answer(answer);
                }
            }
            (Some(Request::Hold(hold)), Input::Action(action, _)) if is_own => {
                effects.push(decide(hold, *action, policy))
            }
            _ => return false,
        }
        true
    }

    /// Nothing in what will run is hidden, not even a control character.
    fn lines(&mut self, width: u16, look: &Look) -> &Lines {
        self.layout.take_if(|(laid_out, _)| *laid_out != width);
        let lay_out = || match self.queue.front() {
            Some(Request::Hold(hold)) => {
                let mut lines =
                    value::diff(&safe::spelled_out(&hold.preview), width.into(), &look.theme);
                if let HoldReason::Approval { scope: Some(scope) } = &hold.reason
                    && *scope != hold.name
                {
                    lines.extend(wrap::text(
                        &format!("“always” and “never” are for `{scope}`."),
                        look.theme.dim,
                        width.into(),
                    ));
                }
                lines
            }
            Some(Request::Question(question, _)) => {
                wrap::text(&question.message, Style::new().bold(), width.into())
            }
            None => Vec::new(),
        };
        &self.layout.get_or_insert_with(|| (width, lay_out())).1
    }

    fn form_height(&self, width: u16, look: &Look) -> usize {
        if let Some(Request::Question(_, form)) = self.queue.front() {
            form.height(width.into(), look)
        } else {
            0
        }
    }

    /// The rows that it takes of `area`.
    pub fn height(&mut self, area: Rect, look: &Look) -> u16 {
        let width = area.width.saturating_sub(4);
        if self.is_empty() {
            0
        } else {
            frame::rows(self.lines(width, look).len() + self.form_height(width, look) + 2)
                .min(area.height / 3 * 2)
        }
    }

    /// `obstacle` is what keeps the keys from reaching it.
    pub fn draw(&mut self, frame: &mut Frame, area: Rect, obstacle: Option<&str>, look: &Look) {
        let (width, count) = (area.width.saturating_sub(4), self.queue.len());
        let mut title = match self.queue.front() {
            None => return,
            Some(Request::Question(question, _)) => format!("{} asks", question.from),
            Some(Request::Hold(hold)) => match hold.reason {
                HoldReason::Approval { .. } => format!("Run {}?", hold.name),
                HoldReason::BreakBefore => format!("Stopped before {}", hold.name),
                HoldReason::BreakAfter => format!("Stopped after {}", hold.name),
            },
        };
        let form_rows =
            frame::rows(self.form_height(width, look)).min(area.height.saturating_sub(3));
        let length = self.lines(width, look).len();
        self.overflows = length + 2 + usize::from(form_rows) > area.height.into();
        let more = self.overflows.then(|| {
            format!(
                "{length} lines: {} shows the rest",
                look.keymap.label(Action::PageDown)
            )
        });
        title.extend(
            [
                (count > 1).then(|| format!("1 of {count}")),
                more,
                obstacle.map(str::to_owned),
            ]
            .into_iter()
            .flatten()
            .map(|part| format!(" · {part}")),
        );
        let inside = frame::bordered(frame, area, &title, look.theme.warning, &look.theme);
        let [text, below] =
            Layout::vertical([Constraint::Fill(1), Constraint::Length(form_rows)]).areas(inside);
        self.scroll.draw(
            frame,
            text,
            self.layout
                .as_ref()
                .map_or(&[] as &[Line], |(_, lines)| lines),
            &look.theme,
        );
        if let Some(Request::Question(_, form)) = self.queue.front_mut() {
            form.draw(frame, below, look);
        }
    }
}

fn decide(hold: &Hold, action: Action, policy: &Policy) -> Effect {
    let responder = hold.responder.clone();
    let decided = move |decision| Effect::Decide(responder.clone(), decision);
    match action {
        Action::EditCall => {
            let title = format!("Edit and run {}", hold.name);
            FormDialog::editing(
                &title,
                hold.parameters.clone(),
                hold.arguments.clone(),
                move |edited| decided(Decision::RunWith(edited)),
            )
        }
        Action::Supply => {
            let given = if hold.reason == HoldReason::BreakAfter {
                &hold.preview
            } else {
                ""
            };
            Dialog::then(
                &format!("The result of {}", hold.name),
                given,
                move |output| decided(Decision::Supply(output)),
            )
        }
        Action::Step | Action::Resume => {
            policy.choices().paused = action == Action::Step;
            decided(Decision::Run)
        }
        Action::Always => decided(Decision::Always),
        Action::Never => decided(Decision::Never),
        Action::Refuse => decided(Decision::Refuse),
        _ => decided(Decision::Run),
    }
}
