//! What a matcher offers besides its matches.

use funneljit::{Document, Engine, Index, Matcher, SearchOptions, Searcher, WriterOptions};

fn highlighted<'a>(query: &str, field: &str, text: &'a str) -> Vec<&'a str> {
    let index = Index::from_documents([Document::new("1").text("title", "").text("body", "")]).unwrap();
    index.search(query).unwrap().highlights(field, text).into_iter().map(|span| &text[span]).collect()
}

#[test]
fn highlights_are_the_words_and_whole_phrases_asked_for() {
    let text = "Red wine, red ROWS, white wine";
    assert_eq!(highlighted("\"red wine\" rows -white", "body", text), ["Red wine", "ROWS"]);
    assert_eq!(highlighted("title:red body:white", "Body", text), ["white"]);
    assert_eq!(highlighted("\"red wine\" \"wine red rows\"", "body", text), ["Red wine, red ROWS"]);
}

#[test]
fn a_long_phrase_of_repeats_is_highlighted_in_linear_time() {
    let text = "a ".repeat(100_000);
    assert_eq!(highlighted(&format!("\"{}\"", &text[..100_000]), "body", &text), [text.trim_end()]);
}

/// Every document has `all`, and every `n`-th has `by{n}`. The later ones are longer.
fn numbers(documents: u32) -> Index {
    let mut writer = WriterOptions::new().shards(2).in_memory().unwrap();
    for number in 0..documents {
        let mut words = vec!["all".to_owned()];
        words.extend([2, 3, 50].into_iter().filter(|n| number % n == 0).map(|n| format!("by{n}")));
        words.extend((number % 97 == 0).then(|| format!("x{number} y{number}")));
        writer.add(Document::new(number.to_string()).text("body", &words.join(" "))).unwrap();
    }
    writer.commit().unwrap()
}

#[test]
fn threads_share_a_heavy_query_and_a_batch_without_changing_the_answer() {
    fn is_shareable<T: Send + Sync>() {}
    is_shareable::<Matcher>();
    is_shareable::<Searcher<'_>>();

    let index = numbers(6_000);
    let heavy = format!("by2 ({})", vec!["\"all by2\" by3"; 400].join(" | "));
    let options = SearchOptions::new().engine(Engine::Kernel);
    let [alone, shared] =
        [1, 3].map(|threads| index.matcher(&heavy, &options.clone().threads(threads)).unwrap());
    let (mut expected, mut found) = (Vec::new(), Vec::new());
    alone.fill(&mut expected);
    shared.fill(&mut found);
    assert_eq!((shared.count(), found.len(), &found), (1_000, 1_000, &expected));

    let batch: Vec<&str> = ["by2", "by3 by50", "(", "-all"].into_iter().cycle().take(400).collect();
    let counts: Vec<_> = index.count_batch(&batch, &options.threads(3)).into_iter().map(Result::ok).collect();
    assert_eq!(counts, [Some(3_000), Some(40), None, Some(0)].repeat(100));
}

#[test]
fn the_first_matches_come_in_the_order_added_across_shards() {
    let index = numbers(1_000);
    assert_eq!(index.stats().unwrap().shards.len(), 2);
    let first = index.compile("by50 | x97").unwrap().first(4);
    assert_eq!(
        first.iter().map(|&found| index.id(found).unwrap()).collect::<Vec<_>>(),
        ["0", "50", "97", "100"]
    );
}

#[test]
#[cfg(target_arch = "x86_64")]
fn without_avx2_auto_comes_to_compile_formulas_but_not_conjunctions() {
    let index = numbers(20_000);
    let options = funneljit::unstable::with_kernels(SearchOptions::new(), "portable").unwrap();
    let is_generated = |query: &str, expected: u64| {
        let explanation = index.matcher(query, &options).unwrap().explain();
        assert_eq!(explanation.matches(), Some(expected));
        explanation.to_string().contains("engine: generated code")
    };
    // No other test has this shape, so nothing has compiled it.
    let formula = "(by2 -by3 | by3 -by2 | by2 by3) -(by2 by3)";
    assert!(!is_generated(formula, 9_999));
    assert!((0..100_000).any(|_| is_generated(formula, 9_999)));
    assert!(!is_generated("by2 by3", 3_334));
}
