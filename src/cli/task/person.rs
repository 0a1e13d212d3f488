//! The name that a person's work is stored under.

use clap::Args;

/// The option `--as`.
#[derive(Args)]
pub struct Person {
    /// Whose work this is; by default, your login name
    #[arg(long = "as", value_name = "NAME", value_parser = parse_name)]
    name: Option<String>,
}

impl Person {
    pub fn name(&self) -> String {
        self.name.clone().unwrap_or_else(login_name)
    }
}

pub fn login_name() -> String {
    for variable in ["USER", "LOGNAME"] {
        if let Ok(value) = std::env::var(variable)
            && let Ok(name) = parse_name(&value)
        {
            return name;
        }
    }

    "me".to_owned()
}

pub fn parse_name(text: &str) -> Result<String, &'static str> {
    let name = text.trim();
    if name.is_empty() || name.contains(char::is_control) {
        return Err("give a name on one line");
    }
    Ok(name.to_owned())
}
