//! Matches the paths that an import is given with the inputs that the index knows.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::{Import, Planned};
use crate::input::known::{KnownInput, KnownInputs, anchored, overlay, read_alike};
use crate::input::labels::{self, Claim, path_label};
use crate::input::listed::{InputKind, Listed, Progress, has_record_extension};
use crate::input::notice::{Notice, Remark};
use crate::input::{Documents, InputOptions};
use crate::{Result, Writer};

/// How many of an input's first documents are looked up among those of unknown origin.
const SAMPLED: usize = 1000;

impl Writer {
    /// Adds the documents of files and folders, and records where they came from and how they were read.
    /// The path `-` is standard input.
    ///
    /// A default id never replaces a document from another input. An input that the index knows is read
    /// as it was before, unless `options` says otherwise, and replaces its own documents. So does a file
    /// of a known folder.
    ///
    /// ```
    /// use funneljit::Writer;
    /// use funneljit::input::{InputOptions, SyncOptions};
    ///
    /// # let scratch = tempfile::tempdir()?;
    /// # let (path, log) = (scratch.path().join("index"), scratch.path().join("app.log"));
    /// std::fs::write(&log, "started\ndisk full\n")?;
    /// let mut writer = Writer::create(&path)?;
    /// writer.import([&log], &InputOptions::new())?.finish()?;
    /// assert_eq!(writer.commit()?.len(), 2);
    ///
    /// std::fs::write(&log, "restarted\n")?;
    /// writer.sync(&SyncOptions::new())?.finish()?;
    /// assert_eq!(writer.commit()?.len(), 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If an option is invalid, or a path does not exist.
    pub fn import(
        &mut self,
        paths: impl IntoIterator<Item: AsRef<Path>>,
        options: &InputOptions,
    ) -> Result<Import<'_>> {
        options.validate()?;
        if options.keep_repeats {
            self.keep_repeats()?;
        }
        let given = self.path().into_iter().fold(options.clone(), InputOptions::exclude);
        let mut known = KnownInputs::load(self.catalog(), self.path())?;
        if self.catalog().is_none() {
            (known.usual.usual_id_field, known.usual.no_id) = (given.id_field.clone(), given.no_id);
        }

        let mut matching = Matching::new(&known, &given);
        let mut matches = Vec::new();
        let paths: Vec<PathBuf> = paths.into_iter().map(|path| path.as_ref().to_owned()).collect();
        // A link may be pointed elsewhere, so it does not stand for a target that is named too.
        let named: HashSet<PathBuf> = paths.iter().map(|path| anchored(path)).collect();
        let is_alias = |path: &Path| {
            path.is_symlink() && path.canonicalize().is_ok_and(|target| named.contains(&target))
        };
        for path in paths.iter().filter(|path| !is_alias(path)) {
            matches.extend(matching.find(path)?);
        }
        let mut new: Vec<_> =
            matches.iter_mut().filter(|found| found.0.is_none()).map(|found| &mut found.1).collect();
        labels::keep_apart(&mut new);
        let mut taken: HashSet<Claim> = HashSet::new();
        if !new.is_empty() {
            taken.extend(known.inputs.iter().flat_map(KnownInput::claims));
        }

        let mark = self.watermark()?;
        let has_unrecorded = self.has_unplaced()?;
        let mut planned = Vec::new();
        for (position, mut listed) in matches {
            let mut replaces_unrecorded = false;
            let input = match position {
                Some(position) => position,
                None => {
                    replaces_unrecorded = self.choose_label(&mut listed, &taken, has_unrecorded)?;
                    taken.extend(labels::claims(&listed, &listed.label));
                    known.inputs.push(KnownInput::new(&listed));
                    known.inputs.len() - 1
                }
            };
            if !listed.is_partial {
                let input = &mut known.inputs[input];
                (input.options, input.identity) = (listed.options.clone(), listed.identity);
            }
            known.enrol(input, &mut listed);
            planned.push(Planned { listed, input, replaces_unrecorded });
        }
        move_to_end(&mut known, &mut planned);
        Import::start(self, known, mark, planned, None)
    }

    /// Gives a new input the shortest label that is free. Returns whether the input is the one from which
    /// the documents of unknown origin with that label were read.
    fn choose_label(
        &self,
        input: &mut Listed<'_>,
        taken: &HashSet<Claim>,
        has_unrecorded: bool,
    ) -> Result<bool> {
        let mut paths = vec![input.path.clone()];
        paths.extend((input.kind != InputKind::Stream).then(|| anchored(&input.path)));
        let last = paths[paths.len() - 1].display().to_string();
        let numbered = (2..).map(|number: u64| PathBuf::from(format!("{last}~{number}")));
        let longer = paths.into_iter().chain(numbered).map(|path| path_label(&path, input.kind));
        let (mut has_met_unrecorded, mut is_same_input) = (false, false);
        for label in [input.label.clone()].into_iter().chain(longer) {
            if labels::claims(input, &label).any(|claim| taken.contains(&claim)) {
                continue;
            }
            let (clashes, equal) =
                if has_unrecorded { self.compare_unrecorded(input, &label)? } else { (0, 0) };
            is_same_input = 2 * equal > clashes;
            if clashes == 0 || is_same_input {
                input.label = label;
                break;
            }
            has_met_unrecorded = true;
        }
        if has_met_unrecorded && !is_same_input {
            input.notices.push(Notice::new(&input.path, None, Remark::UnrecordedIds(input.label.clone())));
        }
        Ok(is_same_input)
    }

    /// How many of the input's first default ids under `label` belong to documents of unknown origin, and
    /// how many of those are the very documents that the input has now.
    fn compare_unrecorded(&self, input: &Listed<'_>, label: &str) -> Result<(usize, usize)> {
        let is_unrecorded =
            |id: &str| self.place_of(id).map(|place| place.is_some_and(|place| place.file == 0));
        if input.kind == InputKind::Stream {
            return Ok((usize::from(is_unrecorded(&format!("{label}:1"))?), 0));
        }
        let mut copy = Listed::at(&input.path, &input.options)?;
        copy.label = label.to_owned();
        let mut documents = Documents::new(vec![copy]);
        let (mut clashes, mut equal) = (0, 0);
        // A file's end is an item too. Errors are left for the real reading to report.
        for progress in std::iter::from_fn(|| documents.advance()).take(2 * SAMPLED) {
            if let Ok(Progress::Record(document, place)) = progress
                && !place.has_own_id
                && is_unrecorded(document.id())?
            {
                clashes += 1;
                equal += usize::from(self.stored(document.id())? == Some(document));
            }
        }
        Ok((clashes, equal))
    }
}

/// An input that is given again, whole, now comes after all the others.
fn move_to_end(known: &mut KnownInputs, planned: &mut [Planned]) {
    let turns: HashMap<usize, usize> = planned
        .iter()
        .zip(0..)
        .filter(|(it, _)| !it.listed.is_partial)
        .map(|(it, turn)| (it.input, turn))
        .collect();
    let mut inputs: Vec<_> = std::mem::take(&mut known.inputs).into_iter().enumerate().collect();
    inputs.sort_by_key(|(before, _)| turns.get(before));
    let positions: HashMap<usize, usize> =
        inputs.iter().zip(0..).map(|((before, _), now)| (*before, now)).collect();
    planned.iter_mut().for_each(|planned| planned.input = positions[&planned.input]);
    known.inputs = inputs.into_iter().map(|(_, input)| input).collect();
}

/// An input, and its place among the known ones unless it is new.
type Match = (Option<usize>, Listed<'static>);

struct Matching<'a> {
    known: &'a KnownInputs,
    given: &'a InputOptions,
    /// The known inputs by their paths, and by where links at the ends of those lead.
    by_path: HashMap<PathBuf, usize>,
    /// The files of known folders that have been listed, less those that a path has matched.
    listings: HashMap<usize, Listed<'static>>,
    seen: HashSet<PathBuf>,
}

impl<'a> Matching<'a> {
    fn new(known: &'a KnownInputs, given: &'a InputOptions) -> Self {
        let inputs = || known.inputs.iter().zip(0..).filter(|(input, _)| input.kind != InputKind::Stream);
        let targets =
            inputs().filter_map(|(input, position)| Some((input.path.canonicalize().ok()?, position)));
        let by_path =
            targets.chain(inputs().map(|(input, position)| (input.path.clone(), position))).collect();
        Matching { known, given, by_path, listings: HashMap::new(), seen: HashSet::new() }
    }

    /// Returns `None` for an input that has been given already.
    fn find(&mut self, path: &Path) -> Result<Option<Match>> {
        let as_new =
            |this: &Self| Ok(Some((None, Listed::at(path, &overlay(&this.known.usual, this.given))?)));
        let (Ok(target), false) = (path.canonicalize(), path == Path::new("-")) else { return as_new(self) };
        if !self.seen.insert(target.clone()) {
            return Ok(None);
        }
        if let Some(&position) = self.by_path.get(&anchored(path)).or_else(|| self.by_path.get(&target)) {
            let input = &self.known.inputs[position];
            let mut listed = Listed::at(path, &overlay(&input.options, self.given))?;
            if listed.kind == input.kind {
                listed.label.clone_from(&input.label);
                if input.path != target && input.path != anchored(path) {
                    listed.notices.push(Notice::new(path, None, Remark::KnownByLink(input.path.clone())));
                }
                return Ok(Some((Some(position), listed)));
            }
        }
        self.find_in_folder(&target)?.map_or_else(|| as_new(self), |found| Ok(Some(found)))
    }

    /// The files at or under `target`, if a known folder has them.
    fn find_in_folder(&mut self, target: &Path) -> Result<Option<Match>> {
        let is_folder = |position: &&usize| self.known.inputs[**position].kind == InputKind::Folder;
        let Some((&position, Ok(relative))) = target.ancestors().skip(1).find_map(|folder| {
            Some((self.by_path.get(folder).filter(is_folder)?, target.strip_prefix(folder)))
        }) else {
            return Ok(None);
        };
        let folder = &self.known.inputs[position];
        let options = overlay(&folder.options, self.given);
        // Whoever names a new export means its records, even if it happens to lie in the folder.
        let is_new_export = !options.records
            && has_record_extension(relative)
            && folder.files.binary_search_by(|file| file.path.as_path().cmp(relative)).is_err();
        if is_new_export || !read_alike(&options, &folder.options) {
            return Ok(None);
        }
        let listing = match self.listings.entry(position) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(Listed::at(&folder.path_from_here(), &options)?),
        };
        let start = listing.entries.partition_point(|entry| entry.path.as_path() < relative);
        let count =
            listing.entries.range(start..).take_while(|entry| entry.path.starts_with(relative)).count();
        let mut part = Listed::new(&listing.path, InputKind::Folder, &options);
        part.entries = listing.entries.drain(start..start + count).collect();
        (part.label, part.is_partial) = (folder.label.clone(), true);
        Ok((count > 0).then_some((Some(position), part)))
    }
}
