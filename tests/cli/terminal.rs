//! What a terminal shows. `script`, from util-linux, provides one.

use crate::support::{FRUIT, Outcome, Scratch};

fn on_terminal(scratch: &Scratch, command: &str) -> String {
    let command = format!("stty cols 60 rows 20; {command}");
    let output = scratch.command("script").env("SHELL", "sh").args(["-qec", &command, "/dev/null"]).output();
    Outcome::from(output.expect("script is installed")).succeeds().stdout.replace("\r\n", "\n")
}

#[test]
fn matches_have_highlighted_excerpts() {
    let shown = on_terminal(&Scratch::with_index(FRUIT), "funneljit search idx 'banana -h'");
    assert_eq!(shown, "\x1b[35m3\x1b[0m  apple \x1b[1m\x1b[31mbanana\x1b[0m\n");
}

#[test]
fn a_number_is_shown_with_the_rest_of_its_record() {
    let record = format!(
        r#"{{"id": 1, "path": "/pay", "status": 504, "msg": "timeout{}", "more": "x"}}"#,
        " again".repeat(9)
    );
    let shown = on_terminal(&Scratch::with_index(&record), "NO_COLOR=1 funneljit search idx status:504");
    assert_eq!(shown, "1  status: 504  path: /pay  msg: timeout again again again …\n");
}

#[test]
fn no_color_leaves_plain_text_that_fits() {
    let long =
        format!(r#"{{"id": "{}\u001b", "note": "\u0007kiwi{}"}}"#, "x".repeat(30), " and more".repeat(20));
    let scratch = Scratch::with_index(&format!("{FRUIT}{long}"));
    let shown = on_terminal(&scratch, "NO_COLOR=1 funneljit search idx 'both | kiwi'");
    let expected = [
        "3  title: Both",
        r"xxxxxxxxxxxxxxxxxxxxxxxxxxxxxx\u{1b}",
        r"    note: \u{7}kiwi and more and more and more and more and…",
    ];
    assert_eq!(shown.lines().collect::<Vec<_>>(), expected);
    let errors = "export NO_COLOR=1; funneljit search idx '('; funneljit --bad; funneljit --help";
    assert!(!on_terminal(&scratch, errors).contains('\x1b'));
}

#[test]
fn progress_is_for_terminals_only() {
    let scratch = Scratch::with_index(FRUIT);
    assert!(on_terminal(&scratch, "funneljit add idx docs.jsonl").contains("Reading"));
    assert_eq!(on_terminal(&scratch, "funneljit add idx docs.jsonl --quiet"), "");
    let piped = scratch.run(["add", "idx", "docs.jsonl"]).succeeds();
    assert_eq!(piped.stdout + &piped.stderr, "Added 3 documents, replacing 3; the index holds 3\n");
}

#[test]
fn a_file_shows_its_best_line_with_the_number() {
    let scratch = Scratch::new();
    scratch.write("notes/a.txt", "a fig\n\n  a ripe fig\nand more");
    scratch.write("notes/b.txt", format!("fig{}\nripe fig", " filler".repeat(20)));
    let shown = on_terminal(&scratch, "NO_COLOR=1 funneljit search notes 'ripe fig' -q");
    assert_eq!(shown, "a.txt  3: a ripe fig\nb.txt  2: ripe fig\n");
}
