//! Names the cause of a syntax error, which a parser often notices a line early or late.

use granit_parser::ScanError;

use crate::diagnostic::{Code, Diagnostic, FileId, Place};

pub(super) fn explain(file: FileId, source: &str, error: &ScanError) -> Diagnostic {
    let at = error.marker().byte_offset().unwrap_or_default();
    let problem = Diagnostic::new(Code::Syntax, format!("this is not valid YAML: {}", error.info()))
        .at(Place::Bytes(file, at..at));
    let place = |start: usize, length: usize| Place::Bytes(file, start..start + length);
    let lines =
        source.split_inclusive('\n').scan(0, |next, line| Some((std::mem::replace(next, *next + line.len()), line)));
    let lines: Vec<_> = lines.filter(|(_, line)| !line.trim_ascii().is_empty()).collect();
    let own = lines.partition_point(|(start, _)| *start <= at).saturating_sub(1);
    let near = || [own, own + 1, own.wrapping_sub(1)].into_iter().filter_map(|line| lines.get(line).copied());

    let is_bare_sid = |word: &&str| word.ends_with("::") && !word.starts_with(['"', '\'']);
    let tab = |(start, line): (usize, &str)| {
        Some(start + line.find(|c| c != ' ').filter(|at| line[*at..].starts_with('\t'))?)
    };
    let lookalike = |(start, line): (usize, &str)| {
        line.char_indices().find(|(_, c)| is_lookalike(*c)).map(|(at, mark)| (start + at, mark))
    };
    if let Some((start, _)) = lines.iter().find(|(_, line)| line.starts_with("<<<<<<< ")) {
        let problem = Diagnostic::new(Code::Syntax, "this file has a merge conflict");
        problem.at(place(*start, 7)).help("keep one side, and remove git's markers")
    } else if let Some(sid) =
        near().take(1).flat_map(|(_, line)| line.trim_end().split([' ', ',', '[', ']', '{', '}'])).find(is_bare_sid)
    {
        problem.help(format!("an address that ends in `::` needs quotes: \"{sid}\""))
    } else if let Some(at) = near().find_map(tab) {
        problem.at(place(at, 1)).help("YAML is indented with spaces; this line has a tab")
    } else if let Some((at, mark)) = near().find_map(lookalike) {
        problem.at(place(at, mark.len_utf8())).help(lookalike_help(mark))
    } else {
        problem
    }
}

/// What a word processor or a web page puts in place of a space, a quote mark or a hyphen.
pub(super) fn is_lookalike(c: char) -> bool {
    !c.is_ascii() && c.is_whitespace() || "\u{200b}\u{feff}‘’“”–—−".contains(c)
}

pub(super) fn lookalike_help(mark: char) -> String {
    let plain = match mark {
        '‘' | '’' | '“' | '”' => "a plain quote mark",
        '–' | '—' | '−' => "a plain hyphen",
        _ => "a plain space, or nothing",
    };
    format!("there is a U+{:04X} here, as from a word processor: write {plain}", u32::from(mark))
}
