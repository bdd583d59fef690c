//! `completions` and `man`.

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use crate::args::Cli;

pub fn completions(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "fsmtail", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

/// One page with a section per subcommand, so that there is a single file to install.
pub fn man_page() -> String {
    let mut command = Cli::command().disable_help_subcommand(true);
    command.build();
    let man = Man::new(command.clone());
    let mut page = Vec::new();
    let sections = [
        Man::render_title,
        Man::render_name_section,
        Man::render_synopsis_section,
        Man::render_options_section,
    ];

    // Writing to memory cannot fail.
    for render in sections.iter() {
        drop(render(&man, &mut page));
    }
    for subcommand in command.get_subcommands() {
        let name = subcommand.get_name();
        let man = Man::new(subcommand.clone().mut_args(|option| {
            let is_shared = option.is_global_set() || option.get_id() == "help";
            option.hide(is_shared)
        }));
        let mut section = Vec::new();
        let sections =
            [Man::render_synopsis_section, Man::render_description_section, Man::render_options_section];
        for render in sections.iter() {
            drop(render(&man, &mut section));
        }
        page.extend(format!(".SH FSMTAIL {}\n", name.to_uppercase()).bytes());
        page.extend(String::from_utf8_lossy(&section).replace(".SH ", ".SS ").bytes());
    }
    drop(man.render_extra_section(&mut page));
    String::from_utf8_lossy(&page).replace(".SH EXTRA", ".SH EXAMPLES AND EXIT STATUS")
}
