//! Opens a page in the user's browser.

use std::process::Stdio;

const SYSTEM_OPENER: &str = if cfg!(target_os = "macos") {
    "open"
} else {
    "xdg-open"
};

/// Tries each command in `BROWSER`, or else the system's opener. Returns whether one started.
pub fn open(url: &str, hidden_variables: &[String]) -> bool {
    let chosen = std::env::var("BROWSER")
        .ok()
        .filter(|commands| !commands.trim().is_empty());
    let commands = chosen.as_deref().unwrap_or(SYSTEM_OPENER);
    commands
        .split(':')
        .any(|command| start(command, url, hidden_variables))
}

fn start(command: &str, url: &str, hidden_variables: &[String]) -> bool {
    let is_path = std::path::Path::new(command).is_file();
    let mut words = if is_path {
        vec![command.to_owned()]
    } else {
        // A command with an open quote starts nothing, and the person is shown the address.
        shlex::split(command).unwrap_or_default()
    };
    if !command.contains("%s") {
        words.push("%s".to_owned());
    }
    let [program, arguments @ ..] = &words[..] else {
        return false;
    };

    let mut browser = tokio::process::Command::new(program);
    browser.args(arguments.iter().map(|word| word.replace("%s", url)));
    // It outlives the login, and has no business with the terminal.
    browser
        .process_group(0)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    for variable in hidden_variables {
        browser.env_remove(variable);
    }

    browser.spawn().is_ok()
}
