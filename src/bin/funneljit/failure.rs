//! How a command fails, and with which exit status.

use std::io;
use std::process::ExitCode;

use funneljit::input::InputError;
use funneljit::{Error, Index};

use crate::advice::quoted;
use crate::messages;

const FAILED: u8 = 1;
const BAD_USAGE: u8 = 2;

pub enum Failure {
    Arguments(clap::Error),
    Usage(&'static str),
    /// `sync` found no file or folder on record.
    NoInputs,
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
                BAD_USAGE
            }
            Failure::Usage(cause) => {
                messages::error(cause);
                BAD_USAGE
            }
            Failure::NoInputs => {
                messages::error("the index has no record of any file or folder, so there is nothing to sync");
                messages::hint("`funneljit index --force` builds it again from its inputs, and records them");
                FAILED
            }
            Failure::Library(error) => {
                messages::library_error("", &error);
                if let Error::AlreadyExists { path, .. } = &error {
                    messages::hint(match Index::exists(path) {
                        true => "--force replaces it, and `funneljit add` adds to it",
                        false => "the new index comes before its inputs: funneljit index INDEX INPUT",
                    });
                }
                if let Error::MissingInput { path, .. } = &error {
                    let path = quoted(path);
                    messages::hint(format_args!(
                        "nothing was changed; to drop that input and its documents, add --forget {path}"
                    ));
                }
                if matches!(error, Error::UnknownInput { .. }) {
                    messages::hint("`funneljit stats` lists them");
                }
                if is_bad_query(&error)
                    || matches!(error, Error::InvalidOption { .. } | Error::CannotRank { .. })
                {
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
        match error {
            Error::Input(error) => Failure::Input(error),
            other => Failure::Library(other),
        }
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
