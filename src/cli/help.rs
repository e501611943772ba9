//! `trunkwatch completions` and `trunkwatch manual`

use std::io::Write;

use anyhow::Result;
use clap_mangen::Man;

use super::output;

pub(super) fn completions(mut command: clap::Command, shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "trunkwatch", &mut script);
    output::write(&script)
}

/// One page, with a section for every command.
pub(super) fn manual(command: clap::Command) -> Result<()> {
    let man = Man::new(command.clone());
    let mut page = Vec::new();
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    man.render_description_section(&mut page)?;
    man.render_options_section(&mut page)?;
    writeln!(page, ".SH COMMANDS")?;
    describe(&command, "trunkwatch", &mut page)?;
    writeln!(page, ".SH \"EXIT STATUS\"\n0 for success, 1 for failure, 2 for bad usage and 78 for bad configuration.")?;
    output::write(&page)
}

/// Adds a subsection for `command`, or for each of the commands inside it.
fn describe(command: &clap::Command, name: &str, page: &mut Vec<u8>) -> Result<()> {
    if command.has_subcommands() {
        for inner in command.get_subcommands() {
            describe(inner, &format!("{name} {}", inner.get_name()), page)?;
        }
        return Ok(());
    }
    let man = Man::new(command.clone());
    let mut sections = Vec::new();
    man.render_description_section(&mut sections)?;
    man.render_options_section(&mut sections)?;
    writeln!(page, ".SS \"{name}\"")?;
    // Their own headings would end the section on commands.
    for line in String::from_utf8(sections)?.lines().filter(|line| !line.starts_with(".SH")) {
        writeln!(page, "{line}")?;
    }
    Ok(())
}
