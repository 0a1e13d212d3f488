//! Help, drawn from the table of actions.

use ratatui::text::{Line, Span};

use crate::tui::{
    Screen,
    action::Action::{self, *},
    layer::{Effect, Preferences},
    widgets::{
        pager::Pager,
        wrap::{self, Lines},
    },
};

const MOST_KEYS_SHOWN: usize = 2;
const KEYS_WIDTH: usize = 22;

struct Section {
    title: &'static str,
    /// The screen whose help has it. `None` is every screen.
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
        remark: "↑ and ↓ choose a request, a call or a step. \
                 Breakpoints belong to the chat's session.",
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
        remark: "Letters work once a message is selected. \
                 A command takes the last message that it fits.",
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
        remark: "A digit takes that answer for the field, or for one row of a list.",
        actions: &[Review, ByHand, Restore],
    },
    Section {
        title: "The table of items",
        screen: Some(Screen::Annotate),
        remark: "A filter is words that must all hold: status:disputed, by:NAME, for:NAME, \
                 has:note, has:flag, changed, FIELD=VALUE, input.COLUMN=VALUE, or a word in the \
                 item. A leading - negates one.",
        actions: &[
            Items,
            OpenItem,
            Rule,
            ToTable,
            Where,
            Remove,
            Revert,
            Assign,
            Unassign,
            ExcludePerson,
        ],
    },
    Section {
        title: "Forms",
        screen: None,
        remark: "A digit picks that option. \
                 Typing replaces a text or a number, or filters the options.",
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
    Pager::open("Help", None, move |width, prefs| {
        help_lines(screen, width, prefs)
    })
}

fn help_lines(screen: Screen, width: usize, prefs: &Preferences) -> Lines {
    let theme = &prefs.theme;
    let applies = |section: &&Section| section.screen.is_none_or(|own| own == screen);

    let mut lines = Lines::new();
    for section in SECTIONS.iter().filter(applies) {
        if !lines.is_empty() {
            lines.push(Line::default());
        }
        lines.push(Span::styled(section.title, theme.heading).into());
        if !section.remark.is_empty() {
            lines.extend(wrap::text(section.remark, theme.dim, width));
        }

        for &action in section.actions {
            let ways = wrap::pad(&ways_to(action, screen, prefs).join(", "), KEYS_WIDTH);
            let ways = Span::styled(format!("  {ways} "), theme.accent);
            lines.extend(wrap::labelled(
                &[ways],
                &[Span::raw(action.info().about)],
                width,
            ));
        }
    }
    lines
}

/// The action's keys, and its command. Only the chat has slash commands.
fn ways_to(action: Action, screen: Screen, prefs: &Preferences) -> Vec<String> {
    let info = action.info();
    let mut ways = prefs.keymap.labels(action);
    ways.truncate(MOST_KEYS_SHOWN);

    if info.is_command && screen == Screen::Chat {
        ways.push(format!("/{}", info.name));
    } else if info.is_command && ways.is_empty() {
        ways.push(format!("{} {}", prefs.keymap.label(Palette), info.name));
    }
    ways
}

#[cfg(test)]
mod tests {
    use super::{Action, SECTIONS};

    #[test]
    fn help_lists_every_action() {
        for action in Action::ALL {
            let is_listed = SECTIONS
                .iter()
                .any(|section| section.actions.contains(action));
            assert!(is_listed, "help lacks {action:?}");
        }
    }

    #[test]
    fn the_manual_lists_every_action() {
        let manual = include_str!("../../../docs/keys.md");

        for action in Action::ALL {
            let info = action.info();
            let about = info.about.replace('|', "\\|");
            let line = format!("| `{}` | {} | {about} |", info.name, info.keys);
            assert!(manual.contains(&line), "docs/keys.md lacks {line}");
        }
    }
}
