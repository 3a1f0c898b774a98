//! Chooses *unions*: terms that stand for many rare tokens with one prefix.
//!
//! A rare token's documents take a dozen cache misses to find, and a prefix may have thousands of such tokens.
//! Going up the trie of tokens, each prefix that has enough of them left gets a term for them all.

use rayon::prelude::*;

use crate::rows::dictionary::shared_length;

const LEAST_TOKENS: usize = 64;
/// A single letter would gather rare words from everywhere, for the sake of a query that is seldom asked.
const LEAST_PREFIX: usize = 2;

pub(super) struct Union {
    /// The length of its prefix.
    pub(super) prefix: u8,
    /// The tokens with that prefix that are rare, and in no union of a longer one.
    pub(super) members: Vec<u32>,
}

/// The most documents that a rare token is in.
pub(super) fn most_documents(documents: u32) -> usize {
    (documents as usize / 2048).max(16)
}

/// `token` gives each of `count` tokens in order, with whether it is rare and may join one.
pub(super) fn choose<'t>(count: usize, token: impl Fn(usize) -> (&'t [u8], bool) + Sync) -> Vec<Union> {
    let with_next = |number: usize| {
        let ((text, is_rare), next) = (token(number), (number + 1 < count).then(|| token(number + 1).0));
        (shared_length(text, next.unwrap_or_default()).min(u8::MAX.into()) as u8, is_rare)
    };
    let tokens: Vec<(u8, bool)> = (0..count).into_par_iter().map(with_next).collect();
    let (mut unions, mut waiting) = (Vec::new(), Vec::new());
    // For each prefix that branches: its length, and where its waiting tokens start.
    let mut open: Vec<[usize; 2]> = Vec::new();
    for (number, (shared, is_rare)) in tokens.into_iter().enumerate() {
        let shared = usize::from(shared);
        let mut first_waiting = waiting.len();
        waiting.extend(is_rare.then_some(number as u32));
        while let Some([prefix, its_waiting]) = open.pop_if(|[prefix, ..]| *prefix > shared) {
            first_waiting = its_waiting;
            if prefix >= LEAST_PREFIX && waiting.len() - first_waiting >= LEAST_TOKENS {
                unions.push(Union { prefix: prefix as u8, members: waiting.split_off(first_waiting) });
            }
        }
        if open.last().map_or(0, |[prefix, ..]| *prefix) < shared {
            open.push([shared, first_waiting]);
        }
    }
    unions
}

#[cfg(test)]
#[test]
fn a_union_takes_the_rare_tokens_that_longer_prefixes_leave() {
    let numbered =
        |prefix: &'static str, count: u8| (0..count).map(move |n| [prefix.as_bytes(), &[n]].concat());
    let tokens: Vec<_> = [("a", 70), ("bca", 40), ("bcb", 65), ("bcc", 24), ("de", 63)]
        .into_iter()
        .flat_map(|(prefix, count)| numbered(prefix, count))
        .collect();
    let unions = choose(tokens.len(), |number| (&tokens[number][..], tokens[number] != b"bcb\0"));
    let found: Vec<_> = unions.iter().map(|it| (it.members[0], it.prefix, it.members.len())).collect();
    assert_eq!(found, [(111, 3, 64), (70, 2, 64)]);
}
