//! Where an index's documents came from, for those who search it.

use std::collections::HashMap;
use std::fmt;
use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::Lines;
use super::folder::WholeFiles;
use super::known::{KnownFile, KnownInput, KnownInputs};
use super::listed::{InputKind, below};
use super::record::without_colours;
use super::stamp::Stamp;
use crate::segment::Place;
use crate::{DocId, Index, Result};

/// The inputs that were [imported](crate::Writer::import) into a snapshot, and the origin of each document.
pub struct Catalog {
    index: Index,
    known: KnownInputs,
    /// For each input, a path that opens it from the working folder.
    roots: Vec<PathBuf>,
    /// By number, each file's input and its place in it.
    files: HashMap<u64, (usize, usize)>,
    /// The file whose lines were read last, unless it has changed. Records mostly come in their order.
    cursor: Option<(u64, Option<Lines>)>,
}

/// The file or stream that a document was read from.
#[derive(Clone, Debug)]
pub struct Origin {
    path: PathBuf,
    is_file: bool,
    place: Place,
}

impl Origin {
    /// A path that opens the file from the working folder, or a stream's name.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether it is a file, as opposed to standard input or a pipe.
    pub fn is_file(&self) -> bool {
        self.is_file
    }

    /// The lines of the document's record, counted from 1, or `None` if the document is the whole file.
    pub fn lines(&self) -> Option<Range<u64>> {
        let Place { line, line_count, .. } = self.place;
        (line > 0).then(|| line..line.saturating_add(line_count.into()))
    }
}

impl Catalog {
    /// Reads the catalog of a snapshot. It is empty if nothing was imported.
    pub fn of(index: &Index) -> Result<Catalog> {
        let known = KnownInputs::load(index.catalog(), index.folder())?;
        let roots = known.inputs.iter().map(KnownInput::path_from_here).collect();
        let files = known.inputs.iter().enumerate().flat_map(|(position, input)| {
            input.files.iter().enumerate().map(move |(at, file)| (file.number, (position, at)))
        });
        Ok(Catalog { index: index.clone(), roots, files: files.collect(), known, cursor: None })
    }

    /// The files and folders that a sync follows, as they open from the working folder.
    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        let inputs = self.known.inputs.iter().zip(&self.roots);
        inputs.filter(|(input, _)| input.kind != InputKind::Stream).map(|(_, root)| &**root)
    }

    /// Where a document was read, or `None` if it was not imported.
    pub fn origin(&self, document: DocId) -> Result<Option<Origin>> {
        let place = self.index.place(document)?;
        Ok(self.files.get(&place.file).map(|&(position, at)| {
            let input = &self.known.inputs[position];
            let path = below(&self.roots[position], &input.files[at].path);
            Origin { path, is_file: input.kind != InputKind::Stream, place }
        }))
    }

    /// Whether a file has changed or gone since it was imported. A stream never has.
    pub fn has_changed(&self, origin: &Origin) -> bool {
        let known = self.files.get(&origin.place.file).filter(|_| origin.is_file);
        known.is_some_and(|&(position, at)| {
            !is_unchanged(&self.known.inputs[position].files[at], &origin.path)
        })
    }

    /// A document's lines as its file has them, decompressed and decoded. It is `None` if the file has
    /// changed since it was imported, or cannot be read.
    pub fn source_text(&mut self, origin: &Origin) -> Option<String> {
        let &(position, _) = self.files.get(&origin.place.file).filter(|_| origin.is_file)?;
        let input = &self.known.inputs[position];
        let is_unchanged = || !self.has_changed(origin);
        let Some(wanted) = origin.lines() else {
            let file = Box::new(File::open(&origin.path).ok().filter(|_| is_unchanged())?);
            let mut reader = WholeFiles::default();
            let text = reader.text(file, &origin.path, &input.options, &mut Vec::new()).ok()??;
            return Some(without_colours(&text).into_owned());
        };
        let can_go_on = |(file, lines): &(u64, Option<Lines>)| {
            *file == origin.place.file
                && lines.as_ref().is_none_or(|lines| lines.line_number() < wanted.start)
        };
        if !self.cursor.as_ref().is_some_and(can_go_on) {
            let lines = is_unchanged().then(|| input.options.lines(&origin.path).ok()).flatten();
            self.cursor = Some((origin.place.file, lines));
        }
        read_lines(self.cursor.as_mut()?.1.as_mut()?, wanted)
    }
}

fn is_unchanged(file: &KnownFile, path: &Path) -> bool {
    let versions = file.version.zip(path.metadata().ok());
    versions.is_some_and(|(version, now)| version.is_current(Stamp::of(&now), || path.to_owned()))
}

fn read_lines(lines: &mut Lines, wanted: Range<u64>) -> Option<String> {
    let mut text = String::new();
    loop {
        let line = lines.next_line()?.map(|line| without_colours(&line).into_owned());
        if lines.line_number() >= wanted.start {
            text += &line.ok()?;
            if lines.line_number() + 1 >= wanted.end {
                return Some(text);
            }
            text.push('\n');
        } else if line.is_err_and(|error| !error.is_bad_record()) {
            return None;
        }
    }
}

impl fmt::Debug for Catalog {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Catalog").field("inputs", &self.roots).finish_non_exhaustive()
    }
}
