//! The `search` command.

use std::io::{self, IsTerminal, Write};
use std::num::NonZeroUsize;
use std::path::Path;

use funneljit::{Engine, Error, Index, Matcher, QueryErrorKind, SearchOptions, WriterOptions};

use crate::args::{Apply, SearchArgs};
use crate::escape::escape;
use crate::excerpt::Excerpts;
use crate::failure::Failure;
use crate::load::Load;
use crate::messages::{self, Messages};
use crate::{batch, json, write};

pub fn run(args: &SearchArgs, messages: &Messages, out: &mut impl Write) -> Result<(), Failure> {
    let threads =
        args.threads.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
    let options = SearchOptions::new()
        .engine(args.engine.into())
        .dialect(args.dialect.into())
        .candidates(args.candidates)
        .threads(threads);

    if let Some(path) = &args.queries {
        if path == Path::new("-") && args.index == Path::new("-") {
            return Err(Failure::Usage("the documents and the queries cannot both be standard input"));
        }
        let queries = batch::Queries::open(path, args)?;
        return queries.count(&open(args, messages)?, &options, out);
    }

    let query = args.query.as_deref().unwrap_or_default();
    let query = query.to_str().ok_or(Failure::Usage("the query is not valid UTF-8"))?;
    if !Index::exists(&args.index) {
        check_syntax(query, &options)?;
    }
    let matcher = open(args, messages)?.matcher(query, &options)?;
    if args.explain {
        writeln!(out, "{}", messages::safe_lines(&matcher.explain().to_string()))?;
    } else if args.count {
        writeln!(out, "{}", matcher.count().min(args.limit.map_or(u64::MAX, |limit| limit as u64)))?;
    } else {
        list(&matcher, args, messages, out)?;
    }
    Ok(())
}

/// Refuses a query that no documents could make right, before time is spent on reading them.
fn check_syntax(query: &str, options: &SearchOptions) -> Result<(), Error> {
    use QueryErrorKind::{MissingOperand, TooDeep, UnclosedBracket, UnclosedQuote, UnopenedBracket};
    match Index::from_documents([])?.searcher(&options.clone().engine(Engine::Interpreter)).count(query) {
        Err(Error::Query(error))
            if matches!(
                error.kind(),
                UnclosedBracket | UnopenedBracket | UnclosedQuote | MissingOperand | TooDeep
            ) =>
        {
            Err(Error::Query(error))
        }
        _ => Ok(()),
    }
}

fn open(args: &SearchArgs, messages: &Messages) -> Result<Index, Failure> {
    if Index::exists(&args.index) {
        return Ok(Index::open(&args.index)?);
    }
    let load = Load::open(std::slice::from_ref(&args.index), &args.reading, None)?;
    let writer =
        WriterOptions::new().apply(args.threads.map(Into::into), WriterOptions::threads).in_memory()?;
    let loaded = load.commit(writer, messages)?;
    write::warn_of_repeated_ids(&loaded);
    Ok(loaded.index)
}

fn list(
    matcher: &Matcher,
    args: &SearchArgs,
    messages: &Messages,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let index = matcher.index();
    let mut matches = matcher.iter().take(args.limit.unwrap_or(usize::MAX)).peekable();
    let excerpts = (io::stdout().is_terminal() && !args.json).then(Excerpts::for_terminal);
    if excerpts.is_some() && matches.peek().is_none() {
        messages.summary("No matches");
    }
    for found in matches {
        let id = index.id(found)?;
        if args.json {
            json::write_match(out, id, index.document(found)?.as_ref())?;
        } else if let Some(excerpts) = &excerpts {
            excerpts.write(out, id, index.document(found)?.as_ref(), matcher)?;
        } else {
            out.write_all(escape(id).as_bytes())?;
        }
        out.write_all(b"\n")?;
    }
    Ok(())
}
