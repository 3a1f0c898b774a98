//! What Unicode says about a character: how it folds, and what part it plays in a token.

use std::borrow::Cow;
use std::sync::OnceLock;

use icu_casemap::CaseMapper;
use icu_normalizer::{ComposingNormalizer, DecomposingNormalizer};
use icu_properties::props::{
    DefaultIgnorableCodePoint, GeneralCategory, GeneralCategoryGroup, GraphemeClusterBreak, Script,
};
use icu_properties::script::ScriptWithExtensions;
use icu_properties::{CodePointMapData, CodePointSetData};

/// The part that a folded character plays in a token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    Separator,
    /// A letter or digit that runs together with its neighbours.
    Word,
    /// A character of a script written without spaces, which is a token by itself.
    Solo,
    /// Belongs to whatever precedes it, be that a token or a separator.
    Mark,
}

#[derive(Clone, Copy)]
pub(super) struct Traits {
    /// The character's folding, if that is one character.
    pub(super) folded: Option<char>,
    /// The class of `folded`, or else of the character itself.
    pub(super) class: Class,
    /// Whether it may compose or swap places with what precedes it, so that they must fold together.
    pub(super) joins: bool,
}

const PAGE: usize = 256;
const PAGES: usize = (char::MAX as usize + 1) / PAGE;

impl Traits {
    /// Looks `c` up in a table that is filled a page at a time, as a text keeps to a few pages.
    #[inline]
    pub(super) fn of(c: char) -> Traits {
        static TABLE: [OnceLock<Box<[Traits; PAGE]>>; PAGES] = [const { OnceLock::new() }; PAGES];
        let (page, offset) = (c as usize / PAGE, c as usize % PAGE);
        TABLE[page].get_or_init(|| {
            let character = |offset| char::from_u32((page * PAGE + offset) as u32).unwrap_or_default();
            Box::new(std::array::from_fn(|offset| Traits::derive(character(offset))))
        })[offset]
    }

    fn derive(c: char) -> Traits {
        let folding = fold(c.encode_utf8(&mut [0; 4]));
        let folded = folding.parse().ok();
        let first = DecomposingNormalizer::new_nfkd().normalize_iter([c].into_iter()).next();
        let joins = is_invisible(c) || first.is_some_and(attaches);
        Traits { folded, class: classify(folded.unwrap_or(c)), joins }
    }
}

/// The form that compatibility caseless matching compares (The Unicode Standard, D146), without
/// invisible characters, and composed.
pub(super) fn fold(text: &str) -> String {
    let case = CaseMapper::new();
    let visible = text.chars().filter(|&c| !is_invisible(c));
    let canonical: String = DecomposingNormalizer::new_nfd().normalize_iter(visible).collect();
    let caseless = case.fold_string(&canonical);
    let compatible = DecomposingNormalizer::new_nfkd().normalize(&caseless);
    ComposingNormalizer::new_nfkc().normalize(&case.fold_string(&compatible)).into_owned()
}

/// [`fold`], with a shortcut for the syllables of Thai and the Indic scripts, which rarely change.
pub(super) fn fold_cluster(cluster: &str) -> Cow<'_, str> {
    let is_folded = cluster.chars().all(|c| Traits::of(c).folded == Some(c))
        && ComposingNormalizer::new_nfkc().is_normalized(cluster);
    if is_folded { Cow::Borrowed(cluster) } else { Cow::Owned(fold(cluster)) }
}

/// Whether `c` is a letter or a mark, in any script.
pub(crate) fn is_letter(c: char) -> bool {
    GeneralCategoryGroup::Letter.union(GeneralCategoryGroup::Mark).contains(category(c))
}

/// Soft hyphens, joiners, variation selectors and the like. A zero-width space is there to part words.
fn is_invisible(c: char) -> bool {
    c != '\u{200B}' && CodePointSetData::new::<DefaultIgnorableCodePoint>().contains(c)
}

/// Marks, and the vowels and final consonants that compose into syllables.
fn attaches(c: char) -> bool {
    let role = CodePointMapData::<GraphemeClusterBreak>::new().get(c);
    GeneralCategoryGroup::Mark.contains(category(c))
        || matches!(role, GraphemeClusterBreak::V | GraphemeClusterBreak::T)
}

pub(super) fn classify(c: char) -> Class {
    let scripts = ScriptWithExtensions::new();
    let is_mark = GeneralCategoryGroup::Mark.contains(category(c));
    // Extensions bring in the letters that these scripts share, such as the long vowel sign of kana.
    let is_han_or_kana = || {
        [Script::Han, Script::Hiragana, Script::Katakana].iter().any(|&script| scripts.has_script(c, script))
    };
    if !is_letter(c) && !GeneralCategoryGroup::Number.contains(category(c)) {
        Class::Separator
    } else if scripts.get_script_val(c) == Script::Thai || (!is_mark && is_han_or_kana()) {
        Class::Solo
    } else if is_mark {
        Class::Mark
    } else {
        Class::Word
    }
}

fn category(c: char) -> GeneralCategory {
    CodePointMapData::<GeneralCategory>::new().get(c)
}
