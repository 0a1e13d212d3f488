//! What a run asks of the person: calls that wait for a decision, and tools' questions.

use std::collections::VecDeque;

use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
    style::Style,
};

use crate::{
    message::{Decision, Hold, HoldReason, Question},
    schema::Schema,
    text::safe,
    tools::Policy,
    tui::{
        action::Action,
        layer::{Effect, Effects, Input, Preferences},
        theme::Theme,
        widgets::{
            dialog::Dialog,
            form::{Form, FormOutcome},
            form_dialog::FormDialog,
            frame::{self, BORDER_ROWS, Scroll},
            line_cache::LineCache,
            value,
            wrap::{self, Lines},
        },
    },
};

enum Request {
    Hold(Box<Hold>),
    Question {
        question: Box<Question>,
        form: Box<Form>,
    },
}

impl Request {
    fn is_open(&self) -> bool {
        match self {
            Self::Hold(hold) => hold.responder.is_open(),
            Self::Question { question, .. } => question.responder.is_open(),
        }
    }

    fn title(&self) -> String {
        match self {
            Self::Question { question, .. } => format!("{} asks", question.from),
            Self::Hold(hold) => match hold.reason {
                HoldReason::Approval { .. } => format!("Run {}?", hold.name),
                HoldReason::BreakBefore => format!("Stopped before {}", hold.name),
                HoldReason::BreakAfter => format!("Stopped after {}", hold.name),
            },
        }
    }

    fn lines(&self, width: usize, theme: &Theme) -> Lines {
        let hold = match self {
            Self::Hold(hold) => hold,
            Self::Question { question, .. } => {
                return wrap::text(&question.message, Style::new().bold(), width);
            }
        };

        // Nothing in what will run is hidden, not even a control character.
        let mut lines = value::diff(&safe::spelled_out(&hold.preview), width, theme);
        if let HoldReason::Approval { scope: Some(scope) } = &hold.reason
            && *scope != hold.name
        {
            let remark = format!("“always” and “never” are for `{scope}`.");
            lines.extend(wrap::text(&remark, theme.dim, width));
        }
        lines
    }
}

/// The requests that wait for the person. The first one is shown, and takes the keys.
#[derive(Default)]
pub struct Waiting {
    queue: VecDeque<Request>,
    text: LineCache,
    scroll: Scroll,
    /// Whether the text is too long for its box, and so takes the keys that scroll.
    overflows: bool,
}

impl Waiting {
    pub fn hold(&mut self, hold: Box<Hold>) {
        self.queue.push_back(Request::Hold(hold));
    }

    pub fn ask(&mut self, question: Box<Question>) {
        match Schema::new(question.schema.clone()) {
            Ok(schema) => {
                let form = Box::new(Form::new(&schema, None));
                self.queue.push_back(Request::Question { question, form });
            }
            Err(error) => {
                tracing::warn!(from = %question.from, %error, "a question cannot be shown");
                question.responder.decline();
            }
        }
    }

    /// Forgets what has been answered, or is no longer asked.
    pub fn prune(&mut self) {
        if !self.queue.front().is_some_and(Request::is_open) {
            self.text.clear();
            self.scroll = Scroll::default();
        }
        self.queue.retain(Request::is_open);
    }

    pub fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    fn form(&self) -> Option<&Form> {
        match self.queue.front()? {
            Request::Question { form, .. } => Some(form),
            Request::Hold(_) => None,
        }
    }

    pub fn is_typing(&self) -> bool {
        self.form().is_some_and(Form::is_typing)
    }

    pub fn actions(&self) -> Vec<Action> {
        use Action::*;

        match self.queue.front() {
            None => Vec::new(),
            Some(Request::Question { form, .. }) => [form.actions(), vec![Decline]].concat(),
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
        let is_own_action =
            matches!(input, Input::Action(action) if self.actions().contains(action));
        let is_text = matches!(input, Input::Key(_) | Input::Paste(_));
        let Some(request) = self.queue.front_mut() else {
            return false;
        };
        if self.overflows && self.scroll.handle(input) {
            return true;
        }

        match (request, input) {
            (Request::Question { question, .. }, Input::Action(Action::Decline)) => {
                question.responder.decline();
            }
            (Request::Question { question, form }, _) if is_own_action || is_text => {
                if let FormOutcome::Submitted(answer) = form.handle(input.clone()) {
                    question.responder.answer(answer);
                }
            }
            (Request::Hold(hold), Input::Action(action)) if is_own_action => {
                effects.extend(decide(hold, *action, policy));
            }
            _ => return false,
        }
        true
    }

    fn text_height(&mut self, width: u16, theme: &Theme) -> usize {
        if !self.text.is_fresh(width)
            && let Some(request) = self.queue.front()
        {
            self.text.set(width, request.lines(width.into(), theme));
        }
        self.text.lines().len()
    }

    fn form_height(&self, width: u16, prefs: &Preferences) -> usize {
        self.form()
            .map_or(0, |form| form.height(width.into(), prefs))
    }

    /// The rows that it takes of `area`, which are two thirds at most.
    pub fn height(&mut self, area: Rect, prefs: &Preferences) -> u16 {
        if self.is_empty() {
            return 0;
        }

        let width = frame::inner_width(area);
        let inside = self.text_height(width, &prefs.theme) + self.form_height(width, prefs);
        frame::rows(inside + BORDER_ROWS).min(area.height / 3 * 2)
    }

    /// `obstacle` is what keeps the keys from reaching it.
    pub fn draw(
        &mut self,
        frame: &mut Frame,
        area: Rect,
        obstacle: Option<&str>,
        prefs: &Preferences,
    ) {
        let Some(request) = self.queue.front() else {
            return;
        };
        let mut title = vec![request.title()];
        let theme = &prefs.theme;
        let width = frame::inner_width(area);

        // The form leaves room for the border and one line of the text.
        let form_rows =
            frame::rows(self.form_height(width, prefs)).min(area.height.saturating_sub(3));
        let length = self.text_height(width, theme);
        self.overflows = length + BORDER_ROWS + usize::from(form_rows) > area.height.into();

        if self.queue.len() > 1 {
            title.push(format!("1 of {}", self.queue.len()));
        }
        if self.overflows {
            let key = prefs.keymap.label(Action::PageDown);
            title.push(format!("{length} lines: {key} shows the rest"));
        }
        title.extend(obstacle.map(str::to_owned));

        let inside = frame::bordered(frame, area, &title.join(" · "), theme.warning, theme);
        let [above, below] =
            Layout::vertical([Constraint::Fill(1), Constraint::Length(form_rows)]).areas(inside);

        self.scroll.draw(frame, above, self.text.lines(), theme);
        if let Some(Request::Question { form, .. }) = self.queue.front_mut() {
            form.draw(frame, below, prefs);
        }
    }
}

/// Answers `hold` as `action` says, or opens the pop-up that will.
fn decide(hold: &Hold, action: Action, policy: &Policy) -> Option<Effect> {
    let responder = hold.responder.clone();
    let answer = move |decision| Effect::Decide {
        responder: responder.clone(),
        decision,
    };

    Some(match action {
        Action::Approve => answer(Decision::Run),
        Action::Always => answer(Decision::Always),
        Action::Never => answer(Decision::Never),
        Action::Refuse => answer(Decision::Refuse),
        Action::Step | Action::Resume => {
            policy.choices().paused = action == Action::Step;
            answer(Decision::Run)
        }
        Action::EditCall => FormDialog::editing(
            &format!("Edit and run {}", hold.name),
            hold.parameters.clone(),
            hold.arguments.clone(),
            move |edited| answer(Decision::RunWith(edited)),
        ),
        Action::Supply => {
            let has_run = hold.reason == HoldReason::BreakAfter;
            let initial = if has_run { &hold.preview } else { "" };
            let title = format!("The result of {}", hold.name);
            Dialog::open(&title, initial, move |output| {
                answer(Decision::Supply(output))
            })
        }
        _ => return None,
    })
}
