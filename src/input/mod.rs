//! Reads documents from JSON, CSV, text files and folders, as a stream.
//!
//! Compression, encoding, format and table layout are worked out from the input itself, and
//! [`InputOptions`] overrides each guess.
//!
//! ```
//! use funneljit::input::InputOptions;
//!
//! let table = "ID;Title\r\n007;Bit-sliced signatures\r\n";
//! for document in InputOptions::new().read("papers.csv", table.as_bytes())? {
//!     assert_eq!(document?.id(), "007");
//! }
//! # Ok::<(), funneljit::input::InputError>(())
//! ```

mod charset;
mod documents;
mod error;
mod file;
mod folder;
mod format;
mod json;
mod lines;
mod notice;
mod options;
mod record;
mod source;
mod stream;
mod table;
#[cfg(test)]
mod tests;

pub use documents::Documents;
pub use error::InputError;
pub use format::Format;
pub use lines::Lines;
pub use notice::Notice;
pub use options::InputOptions;
