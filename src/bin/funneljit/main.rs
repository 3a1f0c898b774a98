//! The `funneljit` command.

mod advice;
mod args;
mod argv;
mod batch;
mod escape;
mod excerpt;
mod failure;
mod grep;
mod json;
mod load;
mod messages;
mod reading;
mod search;
mod stats;
mod units;
mod write;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::args::{Cli, Command};
use crate::argv::SearchWords;
use crate::failure::Failure;
use crate::messages::Messages;

fn main() -> ExitCode {
    let (argv, words) = argv::protect_query(std::env::args_os().collect());
    let outcome = match Cli::try_parse_from(&argv) {
        Ok(cli) => run(cli, words.as_ref()),
        Err(help) if !help.use_stderr() => help.print().map_err(Failure::Output),
        Err(error) => Err(Failure::Arguments(error)),
    };
    let Err(failure) = outcome else { return ExitCode::SUCCESS };
    let hints = match (&failure, &words) {
        (Failure::Output(_), _) => Vec::new(),
        (_, Some(words)) => advice::for_search(words),
        (Failure::Arguments(error), None) => {
            advice::for_other_commands(&argv[1..], error.kind()).into_iter().collect()
        }
        _ => Vec::new(),
    };
    let status = failure.report();
    hints.iter().for_each(messages::hint);
    status
}

fn run(cli: Cli, words: Option<&SearchWords>) -> Result<(), Failure> {
    let messages = Messages::new(cli.quiet);
    let out = &mut BufWriter::with_capacity(64 << 10, io::stdout().lock());
    let outcome = match cli.command {
        Command::Index(args) => write::index(&args, &messages),
        Command::Add(args) => write::add(&args, &messages),
        Command::Sync(args) => write::sync(&args, &messages),
        Command::Delete(args) => write::delete(&args, &messages),
        Command::Compact(args) => write::compact(&args, &messages),
        Command::Search(args) => {
            if let (Some(query), true) = (&args.query, words.is_some_and(|words| words.is_query_like_option))
            {
                let query = query.to_string_lossy();
                messages.note(format_args!(
                    "{query} is the query here, \"not {}\"; as an option it needs a query beside it",
                    &query[1..]
                ));
            }
            search::run(&args, &messages, out)
        }
        Command::Stats(args) => stats::run(&args, &messages, out),
        Command::Check { index } => stats::check(&index, &messages),
        Command::Completions { shell } => {
            // The generator panics if it cannot write, as into a closed pipe.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "funneljit", &mut script);
            out.write_all(&script).map_err(Failure::Output)
        }
    };
    out.flush()?;
    outcome
}
