//! What can go wrong.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use datafusion::error::DataFusionError;

/// What the `Debug` form starts with. The message follows as a JSON string.
const DEBUG_NAME: &str = "funneljit_cluster::Error(";

/// The result of this crate's calls.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An index could not be read or written, or a query is not valid.
    #[error(transparent)]
    Index(#[from] funneljit::Error),
    /// An input could not be read.
    #[error(transparent)]
    Input(#[from] funneljit::input::InputError),
    /// A statement could not be planned, or its job failed.
    #[error(transparent)]
    Sql(DataFusionError),
    /// A file or folder could not be used.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// What the system said. The message includes it, so it is not also the next in a chain.
        r#source: io::Error,
    },
    /// A server was asked for a path that leads out of its root.
    #[error("{} is outside the root that this server was given", .0.display())]
    OutsideRoot(PathBuf),
    /// A server could not be started or reached, or a task failed on it.
    #[error("{0}")]
    Cluster(String),
    /// One query of a batch is not valid.
    #[error("{0}")]
    BadQuery(String),
}

impl Error {
    pub(crate) fn io(path: &Path) -> impl FnOnce(io::Error) -> Error {
        move |source| Error::Io { path: path.to_owned(), source }
    }

    /// Whether the fault is in a query or statement, and not in the index or the cluster.
    pub(crate) fn is_bad_query(&self) -> bool {
        match self {
            Error::BadQuery(_)
            | Error::Index(
                funneljit::Error::Query(_) | funneljit::Error::NoStore | funneljit::Error::CannotRank { .. },
            ) => true,
            Error::Sql(error) => match error.find_root() {
                DataFusionError::External(inner) => inner.downcast_ref().is_some_and(Error::is_bad_query),
                DataFusionError::SQL(..) | DataFusionError::Plan(_) | DataFusionError::SchemaError(..) => {
                    true
                }
                _ => false,
            },
            _ => false,
        }
    }
}

/// Ballista reports a failed task by its error's `Debug` form, so that has to carry the message.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{DEBUG_NAME}{})", serde_json::Value::String(self.to_string()))
    }
}

/// The message of one of our errors, from Ballista's report of a failed job.
fn reported_message(report: &str) -> Option<String> {
    serde_json::Deserializer::from_str(report.split_once(DEBUG_NAME)?.1).into_iter().next()?.ok()
}

/// Takes our own errors back out of DataFusion's and Ballista's wrapping.
impl From<DataFusionError> for Error {
    fn from(error: DataFusionError) -> Error {
        match error {
            DataFusionError::Context(_, inner) => Error::from(*inner),
            DataFusionError::External(inner) => match inner.downcast() {
                Ok(ours) => *ours,
                Err(other) => Error::Sql(DataFusionError::External(other)),
            },
            DataFusionError::Execution(report) if report.starts_with("GrpcConnectionError") => {
                Error::Cluster(format!("an executor was lost before its results were fetched: {report}"))
            }
            DataFusionError::Execution(report) if report.contains("RecursionLimitReached") => {
                Error::Cluster("the statement nests too deeply to be sent to a cluster".to_owned())
            }
            other => reported_message(&other.to_string()).map_or(Error::Sql(other), Error::Cluster),
        }
    }
}

impl From<datafusion::arrow::error::ArrowError> for Error {
    fn from(error: datafusion::arrow::error::ArrowError) -> Error {
        Error::Sql(error.into())
    }
}

impl From<Error> for DataFusionError {
    fn from(error: Error) -> DataFusionError {
        match error {
            Error::Sql(inner) => inner,
            ours => DataFusionError::External(Box::new(ours)),
        }
    }
}
