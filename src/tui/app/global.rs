//! The actions and commands that work on every screen. All others go to the screen in view.

use super::App;
use crate::tui::{
    Screen,
    action::Action,
    command::Command,
    jobs::Job,
    layer::{Effect, Effects, Input},
    menu::{MenuItem, NamePurpose},
    screens::{help, setup},
    theme::Theme,
    widgets::picker::Picker,
};

impl App {
    pub(super) fn run(&mut self, command: Command, effects: &mut Effects) {
        match command {
            Command::Action(action) => self.perform(action, effects),
            Command::SetTheme(name) => effects.push(Effect::Start(Job::LoadTheme(name))),
            Command::SetUpModel(name) => effects.extend(setup::try_model(&name, &self.config)),
            Command::SetUpProvider => effects.push(setup::open_form(&self.config, None)),
            other => self.screens.run(other, effects),
        }
    }

    pub(super) fn perform(&mut self, action: Action, effects: &mut Effects) {
        match action {
            Action::Quit => effects.push(Effect::Quit),
            Action::Help => effects.push(help::open(self.screens.shown)),
            Action::Setup => effects.extend(setup::open(&self.config)),
            Action::Palette => effects.push(self.palette()),
            Action::Theme => effects.extend(theme_picker()),

            Action::Chat => self.screens.shown = Screen::Chat,
            Action::Annotate => {
                self.screens.shown = Screen::Annotate;
                self.screens.annotator.enter(effects);
            }
            Action::Debug => self.open_debugger(effects),

            other => self.screens.layer().handle(Input::Action(other), effects),
        }
    }

    /// Opens on the annotator's guess if one is in view, and otherwise on the chat's session.
    fn open_debugger(&mut self, effects: &mut Effects) {
        if self.screens.shown == Screen::Annotate
            && let Some(effect) = self.screens.annotator.debug_guess()
        {
            effects.push(effect);
        } else {
            self.screens.debug_chat(effects);
        }
    }

    fn palette(&mut self) -> Effect {
        let mut actions = self.screens.layer().actions();
        actions.extend(Action::GLOBAL);
        actions.retain(|action| action.info().is_command && *action != Action::Palette);

        let items = actions.into_iter().map(|action| self.palette_item(action));
        Picker::open("Commands", items.collect())
    }

    fn palette_item(&self, action: Action) -> MenuItem {
        let keys = self.prefs.keymap.labels(action).join(" ");
        let detail = format!("{}  {keys}", action.info().about);

        MenuItem::new(action.info().name, &detail, Command::Action(action))
    }
}

/// Opens with the built-in themes. The user's own join them once their folder is listed.
fn theme_picker() -> [Effect; 2] {
    let purpose = NamePurpose::SetTheme;
    let picker = Picker::of_names("Theme", purpose.items(Theme::built_in_names()), purpose);

    [picker.into_effect(), Effect::Start(Job::ListThemes)]
}
