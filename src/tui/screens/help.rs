//! Help, drawn from the table of actions.

use ratatui::text::{Line, Span};

use crate::tui::{
    Screen,
    action::Action::{self, *},
    layer::Effect,
    widgets::{pager::Pager, wrap},
};

struct Section {
    title: &'static str,
    /// Where it is listed first. Elsewhere it is left out, unless it belongs to no screen.
    screen: Option<Screen>,
    remark: &'static str,
    actions: &'static [Action],
}

const SECTIONS: &[Section] = &[
    Section {
        title: "Writing",
        screen: Some(Screen::Chat),
        remark: "/ starts a command, and @ attaches a file.",
        actions: &[
            Send, Newline, Cancel, Interrupt, NextMode, Complete, Editor, Browse, FoldAll, Find,
            Only,
        ],
    },
    Section {
        title: "A call that needs approval",
        screen: Some(Screen::Chat),
        remark: "",
        actions: &[Approve, EditCall, Refuse, Always, Never, Supply, Decline],
    },
    Section {
        title: "Tools and prompts",
        screen: Some(Screen::Chat),
        remark: "",
        actions: &[
            Tools, Switch, Use, Servers, Restart, Call, With, WithOnly, Break, Pause, Prompts,
            Resources, Trigger,
        ],
    },
    Section {
        title: "Timeline",
        screen: Some(Screen::Debug),
        remark: "↑ and ↓ choose a request, a call or a step. Breakpoints belong to the chat's session.",
        actions: &[
            NextPane,
            PreviousPane,
            EditAndRerun,
            Rerun,
            Fork,
            Curl,
            Copy,
            Label,
            Filter,
            Open,
            Save,
            Tools,
            Break,
            Pause,
        ],
    },
    Section {
        title: "At a breakpoint",
        screen: Some(Screen::Debug),
        remark: "",
        actions: &[Resume, Step, EditCall, Supply, Refuse],
    },
    Section {
        title: "Messages",
        screen: Some(Screen::Chat),
        remark: "Letters work once a message is selected. A command takes the last message that it fits.",
        actions: &[
            Fold, Copy, CopyCode, Edit, Regenerate, Pin, Exclude, Label, Why, FindNext,
        ],
    },
    Section {
        title: "Sessions",
        screen: Some(Screen::Chat),
        remark: "",
        actions: &[
            Mode,
            Model,
            Effort,
            Agent,
            New,
            Sessions,
            NextSession,
            CloseSession,
            Rename,
            Delete,
            Export,
            Import,
            Inject,
            Compact,
            Continue,
            Context,
            Usage,
        ],
    },
    Section {
        title: "Items",
        screen: Some(Screen::Annotate),
        remark: "* marks a field that differs from the guess.",
        actions: &[
            Skip,
            Back,
            Forward,
            Note,
            Flag,
            Find,
            Instructions,
            Figures,
            Audit,
            Again,
            Tasks,
        ],
    },
    Section {
        title: "Review",
        screen: Some(Screen::Annotate),
        remark: "A digit takes that answer for the field.",
        actions: &[Review, ByHand, Restore],
    },
    Section {
        title: "Forms",
        screen: None,
        remark: "A digit picks that option. Typing replaces a text or a number, or filters the options.",
        actions: &[
            Submit,
            SubmitNow,
            EndEdit,
            NextField,
            PreviousField,
            Left,
            Right,
            Toggle,
            Clear,
            AddRow,
            RemoveRow,
            Undo,
        ],
    },
    Section {
        title: "Everywhere",
        screen: None,
        remark: "",
        actions: &Action::GLOBAL,
    },
    Section {
        title: "Lists and texts",
        screen: None,
        remark: "",
        actions: &[
            Choose, Accept, Close, Up, Down, PageUp, PageDown, Top, Bottom,
        ],
    },
];

pub fn open(screen: Screen) -> Effect {
    Pager::open("Help", None, move |width, look| {
        let theme = &look.theme;
        let mut lines = Vec::new();
        for section in SECTIONS
            .iter()
            .filter(|section| section.screen.is_none_or(|own| own == screen))
        {
            lines.extend((!lines.is_empty()).then(Line::default));
            lines.push(Span::styled(section.title, theme.heading).into());
            if !section.remark.is_empty() {
                lines.extend(wrap::text(section.remark, theme.dim, width));
            }
            for action in section.actions {
                let (row, mut ways) = (action.row(), look.keymap.labels(*action));
                ways.truncate(2);
                if row.is_command && (screen == Screen::Chat || ways.is_empty()) {
                    ways.push(if screen == Screen::Chat {
                        format!("/{}", row.name)
                    } else {
                        format!("{} {}", look.keymap.label(Palette), row.name)
                    });
                }
                let keys = Span::styled(
                    format!("  {} ", wrap::pad(&ways.join(", "), 22)),
                    theme.accent,
                );
                lines.extend(wrap::labelled(&[keys], &[Span::raw(row.about)], width));
            }
        }
        lines
    })
}

#[cfg(test)]
mod tests {
    use super::SECTIONS;
    use crate::tui::action::TABLE;

    #[test]
    fn help_and_the_manual_list_every_action() {
        let manual = include_str!("../../../docs/keys.md");
        for row in TABLE {
            assert!(
                SECTIONS
                    .iter()
                    .flat_map(|section| section.actions)
                    .any(|action| action.row().name == row.name),
                "{}",
                row.name
            );
            let line = format!(
                "| `{}` | {} | {} |",
                row.name,
                row.keys,
                row.about.replace('|', "\\|")
            );
            assert!(manual.contains(&line), "docs/keys.md lacks {line}");
        }
    }
}
