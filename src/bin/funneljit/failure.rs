//! How a command fails, and with which exit status.

use std::io;
use std::process::ExitCode;

use clap::error::{ContextKind, ErrorKind};
use funneljit::input::InputError;
use funneljit::{Error, Index};

use crate::messages;

const FAILED: u8 = 1;
const BAD_USAGE: u8 = 2;

pub enum Failure {
    Arguments(clap::Error),
    Usage(&'static str),
    Library(Error),
    Input(InputError),
    /// Some queries of a batch were bad, and each has been reported.
    BadQueries,
    /// Standard output could not be written.
    Output(io::Error),
}

impl Failure {
    pub fn report(self) -> ExitCode {
        ExitCode::from(match self {
            Failure::Arguments(error) => {
                messages::verbatim(&error.render().to_string());
                let extra = error.get(ContextKind::InvalidArg).map(ToString::to_string);
                let is_word = extra.is_some_and(|arg| !arg.starts_with("--"));
                if error.kind() == ErrorKind::UnknownArgument
                    && is_word
                    && std::env::args_os().any(|arg| arg == "search")
                {
                    messages::hint("a query of several words goes in quotes, as one argument");
                }
                BAD_USAGE
            }
            Failure::Usage(cause) => {
                messages::error(cause);
                BAD_USAGE
            }
            Failure::Library(error) => {
                messages::library_error("", &error);
                if matches!(&error, Error::AlreadyExists { path, .. } if Index::exists(path)) {
                    messages::hint("--force replaces it, and `funneljit add` adds to it");
                }
                if is_bad_query(&error) || matches!(error, Error::InvalidOption { .. }) {
                    BAD_USAGE
                } else {
                    FAILED
                }
            }
            Failure::Input(error) => {
                messages::error(&error);
                if error.is_bad_record() {
                    messages::hint("--skip-bad goes on past bad records");
                }
                if error.path().is_none() { BAD_USAGE } else { FAILED }
            }
            Failure::BadQueries => BAD_USAGE,
            Failure::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => 0,
            Failure::Output(error) => {
                messages::error(format_args!("cannot write the output: {error}"));
                FAILED
            }
        })
    }
}

/// Whether another query could succeed on the same index.
pub fn is_bad_query(error: &Error) -> bool {
    matches!(error, Error::Query { .. } | Error::NoStore)
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Failure::Library(error)
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Failure::Input(error)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Failure::Output(error)
    }
}
