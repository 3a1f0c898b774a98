//! The choices that an index is created with and that each of its segments records.

use crate::bytes::{Put, Reader};
use crate::error::Damage;
use crate::rows::treatment::{Treatment, Tuning};
use crate::text::{Tokenizer, UNICODE_VERSION};

const INVALID: Damage = Damage("a setting is out of range");
/// The tokenizer's revision and its version of Unicode, which format 1 does not record.
const FORMAT_1_EDITION: [u8; 3] = [1, 18, 0];

/// Everything besides the documents that decides the bytes of a segment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Settings {
    pub(crate) tuning: Tuning,
    pub(crate) tokenizer: Tokenizer,
    /// Whether the documents and their token sequences are kept.
    pub(crate) store: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Settings { tuning: Tuning::default(), tokenizer: Tokenizer::default(), store: true }
    }
}

impl Settings {
    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        let Tuning { treatment, density, snr, shards, .. } = self.tuning;
        let treatment = match treatment {
            Treatment::Classic => 0,
            Treatment::Frequency => 1,
            Treatment::Optimal => 2,
        };
        let [kind, revision] = self.tokenizer.kind_and_revision();
        out.extend([kind, u8::from(self.store), treatment, shards.unwrap_or(0) as u8]);
        out.put_f64(density);
        out.put_f64(snr);
        out.push(revision);
        out.extend(UNICODE_VERSION);
    }

    pub(crate) fn decode(reader: &mut Reader<'_>, version: u32) -> Result<Settings, Damage> {
        let [kind, store @ 0..=1, treatment, shards] = reader.array()? else {
            return Err(INVALID);
        };
        let tuning = Tuning {
            treatment: match treatment {
                0 => Treatment::Classic,
                1 => Treatment::Frequency,
                2 => Treatment::Optimal,
                _ => return Err(INVALID),
            },
            density: reader.f64()?,
            snr: reader.f64()?,
            shards: (shards != 0).then_some(usize::from(shards)),
            ..Tuning::default()
        };
        tuning.validate().map_err(|_| INVALID)?;
        let edition = if version == 1 { FORMAT_1_EDITION } else { reader.array()? };
        Ok(Settings { tuning, tokenizer: tokenizer(kind, edition)?, store: store == 1 })
    }
}

fn tokenizer(kind: u8, [revision, unicode @ ..]: [u8; 3]) -> Result<Tokenizer, Damage> {
    let is_newer = unicode > UNICODE_VERSION
        || Tokenizer::ALL.iter().all(|known| known.kind_and_revision()[1] < revision);
    let known = Tokenizer::from_kind_and_revision([kind, revision]).filter(|_| unicode == UNICODE_VERSION);
    known.ok_or(if is_newer { Damage::NEWER_TOKENIZER } else { INVALID })
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::error::Error;

    fn encoded(tokenizer: Tokenizer) -> Vec<u8> {
        let mut bytes = Vec::new();
        Settings { tokenizer, ..Settings::default() }.encode(&mut bytes);
        bytes
    }

    fn decoded(bytes: &[u8], version: u32) -> Result<Tokenizer, Error> {
        let settings = Settings::decode(&mut Reader::new(bytes), version);
        settings.map(|settings| settings.tokenizer).map_err(|damage| damage.in_file(Path::new("index")))
    }

    #[test]
    fn stored_bytes_name_the_tokenizers() {
        let stored = [(0, [1, 18, 0]), (1, [1, 18, 0]), (0, [2, 18, 0]), (2, [2, 18, 0])];
        for (tokenizer, (kind, edition)) in Tokenizer::ALL.into_iter().zip(stored) {
            let bytes = encoded(tokenizer);
            assert_eq!((bytes[0], &bytes[20..]), (kind, &edition[..]));
            assert_eq!(decoded(&bytes, 2).unwrap(), tokenizer);
        }
        assert_eq!(decoded(&encoded(Tokenizer::Unicode2)[..20], 1).unwrap(), Tokenizer::Unicode);
    }

    #[test]
    fn a_later_revision_or_version_of_unicode_is_not_damage() {
        let with = |edition: [u8; 3]| decoded(&[&encoded(Tokenizer::Unicode2)[..20], &edition].concat(), 2);
        for later in [[3, 18, 0], [2, 18, 1], [1, 19, 0]] {
            assert!(matches!(with(later), Err(Error::NewerTokenizer { .. })), "{later:?}");
        }
        for impossible in [[0, 18, 0], [2, 17, 0]] {
            assert!(matches!(with(impossible), Err(Error::Damaged { .. })), "{impossible:?}");
        }
    }
}
