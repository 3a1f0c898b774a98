//! The ignore rules in force at one place in a folder.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use crate::input::stream;

/// In rising order of precedence.
const IGNORE_FILES: [&str; 3] = [".git/info/exclude", ".gitignore", ".ignore"];
const MAX_IGNORE_FILE_BYTES: u64 = 16 << 20;

/// The rules of each enclosing folder, outermost first. Paths are absolute.
#[derive(Default)]
pub(super) struct Rules(Vec<Gitignore>);

impl Rules {
    /// The rules of `root`, and of the folders above it in its Git repository, if it is in one.
    pub(super) fn at_root(root: &Path, with_catch_all: bool) -> Rules {
        let above = root.ancestors().position(|folder| folder.join(".git").exists()).unwrap_or(0);
        let mut rules: Vec<_> =
            root.ancestors().take(above + 1).map(|folder| read(folder, with_catch_all)).collect();
        rules.reverse();
        Rules(rules)
    }

    pub(super) fn enter(&mut self, folder: &Path) {
        self.0.push(read(folder, true));
    }

    pub(super) fn leave(&mut self) {
        self.0.pop();
    }

    pub(super) fn ignores(&self, path: &Path, is_folder: bool) -> bool {
        let mut verdicts = self.0.iter().rev().map(|rules| rules.matched(path, is_folder));
        verdicts.find(|verdict| !verdict.is_none()).is_some_and(|verdict| verdict.is_ignore())
    }
}

/// As in Git, a rule or file that cannot be read excludes nothing.
fn read(folder: &Path, with_catch_all: bool) -> Gitignore {
    let mut builder = GitignoreBuilder::new(folder);
    for text in IGNORE_FILES.iter().filter_map(|name| read_text(&folder.join(name))) {
        for rule in text.split(['\n', '\r']) {
            if with_catch_all || !matches!(rule.trim_end(), "*" | "/*") {
                builder.add_line(None, rule).ok();
            }
        }
    }
    builder.build().unwrap_or_else(|_| Gitignore::empty())
}

fn read_text(path: &Path) -> Option<String> {
    let file = path.is_file().then(|| File::open(path))?.ok()?;
    let (stream, charset) = stream::open(Box::new(file), None).ok()?;
    let mut bytes = Vec::new();
    stream.take(MAX_IGNORE_FILE_BYTES).read_to_end(&mut bytes).ok()?;
    Some(charset.salvage(&bytes))
}
