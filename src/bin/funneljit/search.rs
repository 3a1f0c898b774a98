//! The `search` command.

use std::io::{self, IsTerminal, Write};
use std::num::NonZeroUsize;
use std::path::Path;

use funneljit::input::Catalog;
use funneljit::{Dialect, DocId, Error, Index, Matcher, Query, SearchOptions, Uncompared, WriterOptions};

use crate::args::{Apply, SearchArgs};
use crate::escape::escape;
use crate::excerpt::Excerpts;
use crate::failure::Failure;
use crate::grep::MatchedFiles;
use crate::messages::{self, Messages};
use crate::reading::input_options;
use crate::units::counted;
use crate::{batch, grep, json, load, write};

pub fn run(args: &SearchArgs, messages: &Messages, out: &mut impl Write) -> Result<(), Failure> {
    let threads =
        args.threads.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
    let options = SearchOptions::new()
        .engine(args.engine.into())
        .dialect(args.dialect.into())
        .candidates(args.candidates)
        .threads(threads)
        .apply(args.k1, SearchOptions::k1)
        .apply(args.b, SearchOptions::b);

    if let Some(path) = &args.queries {
        if path == Path::new("-") && args.index == Path::new("-") {
            return Err(Failure::Usage("the documents and the queries cannot both be standard input"));
        }
        let queries = batch::Queries::open(path, args)?;
        return queries.answer(&open(args, messages)?, &options, out);
    }

    let query = args.query.as_deref().unwrap_or_default();
    let query = query.to_str().ok_or(Failure::Usage("the query is not valid UTF-8"))?;
    if !Index::exists(&args.index) {
        check_syntax(query, args.dialect.into())?;
    }
    let matcher = open(args, messages)?.matcher(query, &options)?;
    for Uncompared { field, documents, .. } in matcher.uncompared()? {
        let documents = counted(documents, "document");
        messages::warning(format_args!(
            "{field} is neither a number nor an ISO 8601 time to compare in {documents}"
        ));
    }
    matcher.notes()?.iter().for_each(|note| messages.note(note));
    if args.explain {
        let explanation = args.top.map_or_else(|| Ok(matcher.explain()), |k| matcher.explain_top(k))?;
        writeln!(out, "{}", messages::safe_lines(&explanation.to_string()))?;
    } else if args.count {
        writeln!(out, "{}", matcher.count().min(args.limit.map_or(u64::MAX, |limit| limit as u64)))?;
    } else if args.files_with_matches || args.line_number {
        let (matches, mut files) =
            (chosen(&matcher, args)?.map(|(found, _)| found), MatchedFiles::new(&args.index));
        if args.files_with_matches {
            grep::write_files(&matcher, matches, &mut files, out)?;
        } else {
            grep::write_lines(&matcher, matches, &mut files, messages, out)?;
        }
        files.note_changes(messages);
    } else {
        list(&matcher, args, messages, out)?;
    }
    Ok(())
}

/// The matches to print, with their scores if they are ranked.
fn chosen(matcher: &Matcher, args: &SearchArgs) -> Result<impl Iterator<Item = (DocId, Option<f64>)>, Error> {
    let best = args.top.map(|k| matcher.top(k)).transpose()?;
    let all = best.is_none().then(|| matcher.iter()).into_iter().flatten().map(|found| (found, None));
    let best = best.into_iter().flatten().map(|scored| (scored.document, Some(scored.score)));
    Ok(best.chain(all).take(args.limit.unwrap_or(usize::MAX)))
}

/// Refuses a query that no documents could make right, before time is spent on reading them.
fn check_syntax(query: &str, dialect: Dialect) -> Result<(), Error> {
    Ok(Query::parse_as(query, dialect).map(drop)?)
}

fn open(args: &SearchArgs, messages: &Messages) -> Result<Index, Failure> {
    if Index::exists(&args.index) {
        let index = Index::open(&args.index)?;
        if args.fold_accents && !index.tokenizer().folds_accents() {
            return Err(Failure::Usage(
                "this index keeps accents: to ignore them, build it again with `index --force --fold-accents`",
            ));
        }
        return Ok(index);
    }
    let mut writer = WriterOptions::new()
        .tokenizer(write::tokenizer(args.fold_accents))
        .apply(args.threads.map(Into::into), WriterOptions::threads)
        .in_memory()?;
    let inputs = std::slice::from_ref(&args.index);
    let import = writer.import(inputs, &input_options(&args.reading).keep_repeats(true))?;
    let _spinner = load::run(import, inputs, messages)?;
    Ok(writer.commit()?)
}

fn list(
    matcher: &Matcher,
    args: &SearchArgs,
    messages: &Messages,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let index = matcher.index();
    let mut matches = chosen(matcher, args)?.peekable();
    let is_shown = io::stdout().is_terminal() && !args.json;
    let excerpts = if is_shown { Some((Excerpts::for_terminal(), Catalog::of(index)?)) } else { None };
    if excerpts.is_some() && matches.peek().is_none() {
        messages.summary("No matches");
    }
    for (found, score) in matches {
        let id = index.id(found)?;
        if args.json {
            json::write_match(out, id, score, index.document(found)?.as_ref())?;
        } else if let Some((excerpts, catalog)) = &excerpts {
            let is_whole_file = catalog.origin(found)?.is_some_and(|origin| origin.lines().is_none());
            excerpts.write(out, (id, score), index.document(found)?.as_ref(), is_whole_file, matcher)?;
        } else {
            out.write_all(escape(id).as_bytes())?;
        }
        out.write_all(b"\n")?;
    }
    Ok(())
}
