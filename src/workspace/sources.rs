//! The text of every file that was read, kept so that a problem can quote it.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use serde::de::DeserializeOwned;

use super::files::Files;
use crate::diagnostic::{Diagnostic, FileId, Origin, Place, noted};
use crate::te::demands::{self, Demand};
use crate::topology::Topology;
use crate::yaml::{self, Item, Located, Tree};

#[derive(Default)]
pub struct Sources(Vec<Source>);

struct Source {
    path: PathBuf,
    tree: OnceLock<Tree>,
    line_starts: OnceLock<Vec<usize>>,
}

/// The line that a place starts on.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Excerpt<'a> {
    pub path: &'a Path,
    pub line: usize,
    pub column: usize,
    pub text: &'a str,
    /// The bytes of `text` that the place covers.
    pub marked: (usize, usize),
}

impl Sources {
    /// Gives a file its id, so that it can then be read on any thread.
    pub(super) fn reserve(&mut self, path: &Path) -> FileId {
        self.0.push(Source { path: path.into(), tree: OnceLock::new(), line_starts: OnceLock::new() });
        FileId(self.0.len() as u32 - 1)
    }

    pub(super) fn read<T: DeserializeOwned>(&self, files: &Files, id: FileId) -> (Vec<Located<T>>, Vec<Diagnostic>) {
        files
            .read(&self.0[id.0 as usize].path)
            .map_or_else(|problem| (Vec::new(), vec![problem]), |text| self.parse(id, text))
    }

    /// For text that is at hand. Its problems are shown as being in `path`.
    pub fn decode<T: DeserializeOwned>(
        &mut self,
        path: &Path,
        text: String,
        problems: &mut Vec<Diagnostic>,
    ) -> Vec<Located<T>> {
        let id = self.reserve(path);
        let (documents, faults) = self.parse(id, text);
        problems.extend(faults);
        documents
    }

    pub fn demands(
        &mut self,
        files: &Files,
        path: &Path,
        topology: &Topology,
        problems: &mut Vec<Diagnostic>,
    ) -> Vec<Demand> {
        let id = self.reserve(path);
        let Some(text) = noted(files.read(path), problems) else { return Vec::new() };
        demands::read(self.0[id.0 as usize].tree.get_or_init(|| Tree::plain(id, text)).source(), id, topology, problems)
    }

    fn parse<T: DeserializeOwned>(&self, id: FileId, text: String) -> (Vec<Located<T>>, Vec<Diagnostic>) {
        let (source, (tree, problem)) = (&self.0[id.0 as usize], Tree::parse(id, text));
        let mut problems = Vec::from_iter(problem);
        (yaml::decode(source.tree.get_or_init(|| tree), &mut problems), problems)
    }

    pub(super) fn load<T: DeserializeOwned>(
        &mut self,
        files: &Files,
        path: &Path,
        problems: &mut Vec<Diagnostic>,
    ) -> Vec<Located<T>> {
        let id = self.reserve(path);
        let (documents, faults) = self.read(files, id);
        problems.extend(faults);
        documents
    }

    fn tree(&self, id: FileId) -> Option<&Tree> {
        self.0.get(id.0 as usize)?.tree.get()
    }

    /// The file that an item itself was written in.
    pub fn path_of(&self, origin: Origin) -> Option<&Path> {
        Some(&self.0.get(origin.layers().next()?.0.0 as usize)?.path)
    }

    /// An item as it was written, without what it inherits.
    pub fn item(&self, origin: Origin) -> Option<Item<'_>> {
        let (file, node) = origin.layers().next()?;
        Some(Item::new(self.tree(file)?, node))
    }

    /// What was last read from this path.
    pub fn text(&self, path: &Path) -> Option<&str> {
        Some(self.0.iter().rfind(|source| source.path == path)?.tree.get()?.source())
    }

    fn bytes(&self, place: &Place) -> Option<(FileId, Range<usize>)> {
        match place {
            Place::Bytes(file, bytes) => Some((*file, bytes.clone())),
            Place::Field(origin, path) => {
                let reached =
                    origin.layers().filter_map(|(file, node)| Some((file, self.tree(file)?.follow(node, path))));
                let (file, (_, bytes)) = reached.min_by_key(|(_, (steps, _))| std::cmp::Reverse(*steps))?;
                Some((file, bytes))
            }
        }
    }

    pub fn excerpt(&self, place: &Place) -> Option<Excerpt<'_>> {
        let (file, bytes) = self.bytes(place)?;
        let (source, whole) = (&self.0[file.0 as usize], self.tree(file)?.source());
        let starts = source
            .line_starts
            .get_or_init(|| [0].into_iter().chain(whole.match_indices('\n').map(|(at, _)| at + 1)).collect());
        // The end of the file is shown on its last line.
        let at = bytes.start.min(whole.trim_end().len());
        let line = starts.partition_point(|start| *start <= at);
        let start = starts[line - 1];
        let text = whole[start..].lines().next().unwrap_or_default();
        let marked = ((at - start).min(text.len()), (bytes.end.max(at) - start).min(text.len()));
        let column = text.get(..marked.0)?.chars().count() + 1;
        Some(Excerpt { path: &source.path, line, column, text, marked })
    }
}
