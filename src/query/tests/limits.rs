use super::*;

fn on_a_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}

#[test]
fn text_may_be_one_mebibyte() {
    let word = "a".repeat(MAX_BYTES);
    assert_eq!(printed(&word), word);
    assert_eq!(refusal(format!("{word}a")).kind(), TooLong);
    assert_eq!(refusal(format!("{}東", &word[1..])).kind(), TooLong);
    assert_eq!(refusal(Query::text(format!("{word}a"))).kind(), TooLong);
}

#[test]
fn a_query_may_have_65536_terms() {
    for term in ["a ", "a|", "a.", "* ", "id:a ", "東"] {
        let query = |terms: usize| term.repeat(terms - 1) + "z";
        assert!(tree_of(query(MAX_TERMS), Dialect::Standard).is_ok(), "{term}");
        assert_eq!(refusal(query(MAX_TERMS + 1)).kind(), TooManyTerms, "{term}");
    }
    let query = |terms| Query::any_of(vec![Query::token("a"); terms]);
    assert!(tree_of(query(MAX_TERMS), Dialect::Standard).is_ok());
    assert_eq!(refusal(query(MAX_TERMS + 1)).kind(), TooManyTerms);
}

#[test]
fn brackets_may_nest_256_deep() {
    on_a_small_stack(|| {
        let query = |depth| format!("{}z{}", "a | b -title:(".repeat(depth), ")".repeat(depth));
        for dialect in [Dialect::Standard, Dialect::Lucene] {
            assert!(tree_of(query(MAX_NESTING), dialect).unwrap().to_string().contains("title:z"));
            assert_eq!(tree_of(query(MAX_NESTING + 1), dialect).unwrap_err().kind(), TooDeep);
        }
        let error = refusal("(".repeat(200_000));
        assert_eq!((error.kind(), error.span()), (TooDeep, Some(256..257)));
    });
}

#[test]
fn chains_of_prefixes_need_no_stack() {
    on_a_small_stack(|| {
        for (prefix, expected) in [("-", "-a"), ("NOT ", "-a"), ("+", "a"), ("title: ", "title:a")] {
            assert_eq!(printed(prefix.repeat(50_001) + "a"), expected);
        }
    });
}

/// Each would take minutes if its look-ahead ran to the end of the text every time.
#[test]
fn look_ahead_is_linear() {
    for piece in ["1:", "[a&", "“.\" ", "[\".\"", "~,"] {
        assert!(tree_of(format!("a {} a", piece.repeat(50_000)), Dialect::Standard).is_ok(), "{piece}");
    }
}

#[test]
fn chains_of_values_are_flat() {
    on_a_small_stack(|| {
        let words = || (0..20_000).map(|number| Query::token(number.to_string()));
        let expected = printed(Query::all_of(words()));
        assert_eq!(printed(words().reduce(Query::and).unwrap()), expected);
        assert_eq!(printed(words().rev().reduce(|rest, word| word.and(rest)).unwrap()), expected);
        assert_eq!(printed((0..20_001).fold(Query::word("a"), |query, _| !query.field("text"))), "-text:a");
    });
}

#[test]
fn deep_values_are_refused_and_safe_to_handle() {
    on_a_small_stack(|| {
        let query = |levels| (0..levels).fold(Query::word("a"), |query, _| (!query).and(Query::word("b")));
        let deepest = query(MAX_NESTING + 1);
        assert_eq!(printed(deepest.clone()).matches('(').count(), MAX_NESTING);
        assert_eq!(format!("{deepest:?}").matches("List").count(), MAX_NESTING + 1);
        assert_eq!(refusal(query(MAX_NESTING + 2)).kind(), TooDeep);
        assert_eq!(refusal(query(50_000)).kind(), TooDeep);
    });
}
