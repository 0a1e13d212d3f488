//! `tandem completions` and `tandem man`, both made from the definition of the arguments.

use std::{fs, io, path::Path};

use anyhow::{Context, Result};
use clap::CommandFactory;

use super::{Exit, arguments::Cli, output};

pub fn completions(shell: clap_complete::Shell) -> Result<Exit> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "tandem", &mut script);

    output::print(&String::from_utf8_lossy(&script))?;
    Ok(Exit::Done)
}

pub fn man(folder: Option<&Path>) -> Result<Exit> {
    match folder {
        Some(folder) => write_pages(folder)
            .with_context(|| format!("cannot write into {}", folder.display()))?,
        None => clap_mangen::Man::new(Cli::command()).render(&mut io::stdout())?,
    }
    Ok(Exit::Done)
}

fn write_pages(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    clap_mangen::generate_to(Cli::command(), folder)
}
