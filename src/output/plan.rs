//! A plan for a person: what each intent does, then each router's diff.

use std::io::{self, Write};

use similar::{Algorithm, ChangeTag, capture_diff_slices, group_diff_ops};

use super::{BOLD, DIM, GREEN, RED, paint};
use crate::diagnostic::counted;
use crate::plan::RouterPlan;
use crate::platform::Section;
use crate::policy::Compiled;

const CONTEXT_LINES: usize = 3;

pub fn write(out: &mut impl Write, compiled: Option<&Compiled>, plans: &[RouterPlan]) -> io::Result<()> {
    if let Some(compiled) = compiled.filter(|compiled| !compiled.intents.is_empty()) {
        writeln!(out, "{}", paint(BOLD, "Intents"))?;
        super::policies::write_brief(out, compiled)?;
        writeln!(out)?;
    }
    for plan in plans.iter().filter(|plan| plan.is_changed()) {
        let router = plan.config.router;
        writeln!(out, "{} {}", paint(BOLD, &router.name), paint(DIM, format_args!("({})", router.platform)))?;
        write_sections(out, plan)?;
        writeln!(out)?;
    }
    let (head, rest) = summary(plans);
    writeln!(out, "{} {rest}", paint(BOLD, head))
}

pub(super) fn summary(plans: &[RouterPlan]) -> (&'static str, String) {
    let (routers, commands) = (counted(plans.len(), "router"), plans.iter().map(|plan| plan.diff.commands.len()).sum());
    match plans.iter().filter(|plan| plan.is_changed()).count() {
        0 => ("No changes:", format!("{routers} checked.")),
        count => ("Plan:", format!("{count} of {routers} to change, with {}.", counted(commands, "command"))),
    }
}

pub(super) fn write_sections(out: &mut impl Write, plan: &RouterPlan) -> io::Result<()> {
    plan.diff.sections.iter().try_for_each(|section| write_section(out, section))
}

fn write_section(out: &mut impl Write, section: &Section) -> io::Result<()> {
    writeln!(out, "  {}", section.title)?;
    let hunks =
        group_diff_ops(capture_diff_slices(Algorithm::Patience, &section.before, &section.after), CONTEXT_LINES);
    for (position, hunk) in hunks.iter().enumerate() {
        if position > 0 {
            writeln!(out, "    {}", paint(DIM, "..."))?;
        }
        for change in hunk.iter().flat_map(|op| op.iter_changes(&section.before, &section.after)) {
            let (style, sign) = match change.tag() {
                ChangeTag::Equal => (DIM, ' '),
                ChangeTag::Delete => (RED, '-'),
                ChangeTag::Insert => (GREEN, '+'),
            };
            change
                .value()
                .lines()
                .try_for_each(|line| writeln!(out, "  {}", paint(style, format_args!("{sign} {line}"))))?;
        }
    }
    Ok(())
}
