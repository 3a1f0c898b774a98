//! A scratch folder to run the command in.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use tempfile::TempDir;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_funneljit");

pub const FRUIT: &str = r#"{"id": "1", "text": "apple"}
{"id": "2", "text": "banana h"}
{"id": "3", "text": "apple banana", "title": "Both"}
"#;

pub struct Scratch(TempDir);

pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Scratch {
    pub fn new() -> Self {
        Scratch(TempDir::new().unwrap())
    }

    /// Holds `docs.jsonl`, and `idx`, an index of it.
    pub fn with_index(documents: &str) -> Self {
        let scratch = Scratch::new();
        scratch.write("docs.jsonl", documents);
        scratch.run(["index", "idx", "docs.jsonl"]).succeeds();
        scratch
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    /// Any program, with `funneljit` on its path.
    pub fn command(&self, program: &str) -> Command {
        let mut path = vec![Path::new(PROGRAM).parent().unwrap().to_owned()];
        path.extend(std::env::var_os("PATH").iter().flat_map(std::env::split_paths));
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).stdin(Stdio::null());
        command.env("PATH", std::env::join_paths(path).unwrap()).env("TERM", "xterm");
        command.env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE");
        command
    }

    pub fn run(&self, args: impl IntoIterator<Item: AsRef<OsStr>>) -> Outcome {
        self.command(PROGRAM).args(args).output().unwrap().into()
    }

    pub fn run_with_input(&self, args: &[&str], input: impl AsRef<[u8]>) -> Outcome {
        self.write("standard-input", input);
        let input = fs::File::open(self.path("standard-input")).unwrap();
        self.command(PROGRAM).args(args).stdin(input).output().unwrap().into()
    }

    #[track_caller]
    pub fn search(&self, index: &str, query: &str) -> Vec<String> {
        self.run(["search", index, query]).lines()
    }
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Outcome { status: output.status.code(), stdout, stderr }
    }
}

impl Outcome {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        self.exits(0)
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        self
    }

    /// Checks that standard error holds `message`.
    #[track_caller]
    pub fn says(self, message: &str) -> Self {
        assert!(self.stderr.contains(message), "{message:?} is not in:\n{}", self.stderr);
        self
    }

    /// The output of a successful run.
    #[track_caller]
    pub fn lines(self) -> Vec<String> {
        self.succeeds().stdout.lines().map(String::from).collect()
    }
}
