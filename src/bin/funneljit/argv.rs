//! Tells a query that starts with `-` from an option.
//!
//! `-h` and `--apple` are queries, and options may follow them. clap can allow one or the other, so the
//! arguments of `search` are sorted first, and the operands moved behind a `--`.

use std::ffi::OsString;

use clap::{Args, Command};

use crate::args::SearchArgs;

pub fn protect_query(mut argv: Vec<OsString>) -> Vec<OsString> {
    let command = argv.iter().skip(1).position(|arg| arg != "--quiet").map(|at| at + 1);
    let Some(command) = command.filter(|&at| argv[at] == "search") else { return argv };
    let search = SearchArgs::augment_args(Command::new("search"));
    let takes_value = |name: &str| match search.get_arguments().find(|arg| arg.get_long() == Some(name)) {
        Some(arg) => Some(arg.get_action().takes_values()),
        None => matches!(name, "help" | "quiet").then_some(false),
    };

    let mut rest = argv.split_off(command + 1).into_iter();
    let mut operands = Vec::new();
    while let Some(arg) = rest.next().filter(|arg| arg != "--") {
        let text = arg.to_string_lossy();
        let option = text.strip_prefix("--").and_then(|option| match option.split_once('=') {
            Some((name, _)) => takes_value(name).map(|_| false),
            None => takes_value(option),
        });
        match option {
            Some(true) => argv.extend([Some(arg), rest.next()].into_iter().flatten()),
            Some(false) => argv.push(arg),
            None => operands.push(arg),
        }
    }

    // Where a dash cannot start the query it starts a mistyped option, for which clap has advice.
    let has_batch = argv.iter().any(|arg| arg.as_encoded_bytes().starts_with(b"--queries"));
    let has_extra = operands.len() + rest.len() > 2 - usize::from(has_batch);
    for (at, operand) in std::mem::take(&mut operands).into_iter().enumerate() {
        let bytes = operand.as_encoded_bytes();
        let is_option = (at == 0 || has_extra) && matches!(bytes, b"-h" | [b'-', b'-', ..]);
        if is_option { argv.push(operand) } else { operands.push(operand) }
    }
    argv.push("--".into());
    argv.extend(operands.into_iter().chain(rest));
    argv
}
