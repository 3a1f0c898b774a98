//! Runs the `console` examples of the manual, each page in one folder.
//!
//! `$ cat FILE` creates a file that does not exist yet, with the contents shown.

use crate::support::{Outcome, Scratch};

fn run_examples(page: &str) {
    let scratch = Scratch::new();
    let blocks = page.split("```console").skip(1).filter_map(|rest| rest.split("\n```").next());
    let examples: Vec<_> = blocks.flat_map(|block| block.split("\n$ ").skip(1)).collect();
    assert!(examples.len() > 5);
    for example in examples {
        let (command, expected) = example.split_once('\n').unwrap_or((example, ""));
        if let Some(name) = command.strip_prefix("cat ").filter(|name| !scratch.path(name).exists()) {
            scratch.write(name, format!("{expected}\n"));
            continue;
        }
        let output = scratch.command("sh").args(["-c", &format!("exec 2>&1; {command}")]).output().unwrap();
        assert_eq!(without_times(&Outcome::from(output).stdout), without_times(expected), "$ {command}");
    }
}

fn without_times(output: &str) -> Vec<&str> {
    output
        .lines()
        .map(|line| line.strip_suffix(" s").map_or(line, |line| line.trim_end_matches(|c| c != ' ')))
        .collect()
}

#[test]
fn commands() {
    run_examples(include_str!("../../docs/commands.md"));
}

#[test]
fn ranking() {
    run_examples(include_str!("../../docs/ranking.md"));
}

#[test]
fn sync() {
    run_examples(include_str!("../../docs/sync.md"));
}

#[test]
fn input() {
    run_examples(include_str!("../../docs/input.md"));
}

#[test]
fn how_to() {
    run_examples(include_str!("../../docs/how-to.md"));
}
