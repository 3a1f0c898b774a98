//! The iterator over the documents of several inputs.

use std::collections::{HashMap, HashSet, VecDeque};
use std::path::{Path, PathBuf};
use std::{fmt, fs, io};

use super::error::InputFault;
use super::file::{FileReader, Unopened};
use super::folder::{FolderReader, path_id};
use super::stream::{Meter, Stream};
use super::{InputError, InputOptions, Notice};
use crate::Document;

/// The documents of some inputs, in order. Iteration can go on after an error: see
/// [`InputError::is_bad_record`].
pub struct Documents<'a> {
    options: InputOptions,
    /// The input being read, then those still to come.
    inputs: VecDeque<Input<'a>>,
    meter: Meter,
    total_bytes: Option<u64>,
    notices: Vec<Notice>,
}

enum Input<'a> {
    /// Files are opened one at a time, since there may be more of them than a process can hold open.
    Waiting(Unopened<'a>),
    File(Box<FileReader<'a>>),
    Folder(Box<FolderReader>),
}

impl<'a> Documents<'a> {
    pub(super) fn from_paths(
        options: InputOptions,
        paths: impl Iterator<Item = PathBuf>,
    ) -> Result<Self, InputError> {
        let mut inputs = VecDeque::new();
        let mut total_bytes = Some(0);
        for path in paths {
            let (input, size) =
                prepare(&path, &options).map_err(|error| InputFault::from(error).in_file(&path))?;
            inputs.push_back(input);
            total_bytes = total_bytes.zip(size).map(|(total, size)| total + size);
        }
        keep_ids_apart(inputs.make_contiguous());
        Ok(Documents { options, inputs, meter: Meter::default(), total_bytes, notices: Vec::new() })
    }

    pub(super) fn from_reader(options: InputOptions, name: &Path, stream: Stream<'a>) -> Self {
        let inputs = [Input::Waiting(Unopened::new(name, Some(stream)))].into();
        Documents { options, inputs, meter: Meter::default(), total_bytes: None, notices: Vec::new() }
    }

    /// How many bytes have been read so far, counted before decompression.
    pub fn bytes_read(&self) -> u64 {
        self.meter.get()
    }

    /// What [`bytes_read`](Self::bytes_read) will come to, unless an input is a stream.
    pub fn total_bytes(&self) -> Option<u64> {
        self.total_bytes
    }

    /// The guesses made and the files skipped since the last call.
    pub fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.notices)
    }
}

impl Iterator for Documents<'_> {
    type Item = Result<Document, InputError>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let input = self.inputs.front_mut()?;
            let outcome = match input {
                Input::Waiting(file) => match FileReader::open(file, &self.options, &self.meter) {
                    Ok(reader) => {
                        *input = Input::File(Box::new(reader));
                        continue;
                    }
                    Err(fault) => Err(fault.in_file(&file.path)),
                },
                Input::File(reader) => {
                    let outcome = reader.next(&self.options);
                    self.notices.append(&mut reader.context.notices);
                    outcome.map_err(|fault| fault.in_file(&reader.context.path))
                }
                Input::Folder(reader) => {
                    let outcome = reader.next(&self.options, &self.meter);
                    self.notices.append(&mut reader.notices);
                    outcome
                }
            };
            if !outcome.as_ref().map_or_else(InputError::is_bad_record, Option::is_some) {
                self.inputs.pop_front();
            }
            if let Some(item) = outcome.transpose() {
                return Some(item);
            }
        }
    }
}

impl fmt::Debug for Documents<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Documents").field("bytes_read", &self.bytes_read()).finish_non_exhaustive()
    }
}

/// Returns an input and its size, if it has one.
fn prepare(path: &Path, options: &InputOptions) -> io::Result<(Input<'static>, Option<u64>)> {
    let file = Unopened::at(path);
    if file.is_stream() {
        return Ok((Input::Waiting(file), None));
    }
    let metadata = fs::metadata(path)?;
    if metadata.is_dir() {
        let folder = FolderReader::open(path, options)?;
        let size = folder.size();
        return Ok((Input::Folder(Box::new(folder)), Some(size)));
    }
    Ok((Input::Waiting(file), metadata.is_file().then_some(metadata.len())))
}

/// A repeated id replaces a document. So where files share a name, or folders share a relative path,
/// their default ids start with the input's whole path.
fn keep_ids_apart(inputs: &mut [Input<'_>]) {
    if inputs.len() < 2 {
        return;
    }
    let mut owners: HashMap<(bool, &Path), usize> = HashMap::new();
    let mut clashing = HashSet::new();
    for (at, input) in inputs.iter().enumerate() {
        let mut claim =
            |name| clashing.extend(owners.insert(name, at).into_iter().flat_map(|other| [other, at]));
        match input {
            Input::Waiting(file) => claim((false, Path::new(&file.label))),
            Input::Folder(folder) => folder.relative_paths().for_each(|path| claim((true, path))),
            Input::File(_) => {}
        }
    }
    // A folder's longer ids could clash with a third folder's short ones, so all folders change together.
    let folders_clash = clashing.iter().any(|&at| matches!(inputs[at], Input::Folder(_)));
    for (at, input) in inputs.iter_mut().enumerate() {
        match input {
            Input::Waiting(file) if clashing.contains(&at) => file.label = path_id(&file.path),
            Input::Folder(folder) if folders_clash => folder.qualify_ids(),
            _ => {}
        }
    }
}
