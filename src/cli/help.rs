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
    fn describe(command: &clap::Command, name: &str, page: &mut Vec<u8>) -> Result<()> {
        if command.has_subcommands() {
            return command
                .get_subcommands()
                .try_for_each(|inner| describe(inner, &format!("{name} {}", inner.get_name()), page));
        }
        let (man, mut parts) = (Man::new(command.clone()), Vec::new());
        man.render_description_section(&mut parts)?;
        man.render_options_section(&mut parts)?;
        writeln!(page, ".SS \"{name}\"")?;
        String::from_utf8(parts)?
            .lines()
            .filter(|line| !line.starts_with(".SH"))
            .try_for_each(|line| writeln!(page, "{line}"))?;
        Ok(())
    }
    let (man, mut page) = (Man::new(command.clone()), Vec::new());
    for section in [
        Man::render_title,
        Man::render_name_section,
        Man::render_synopsis_section,
        Man::render_description_section,
        Man::render_options_section,
    ] {
        section(&man, &mut page)?;
    }
    writeln!(page, ".SH COMMANDS")?;
    describe(&command, "trunkwatch", &mut page)?;
    writeln!(page, ".SH \"EXIT STATUS\"\n0 for success, 1 for failure, 2 for bad usage and 78 for bad configuration.")?;
    output::write(&page)
}
