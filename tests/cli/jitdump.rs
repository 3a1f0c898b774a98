//! The `jitdump` command.

use crate::support::{FRUIT, Outcome, Scratch};

fn jitdump(scratch: &Scratch, args: &[&str]) -> Outcome {
    scratch.command(env!("CARGO_BIN_EXE_jitdump")).args(args).output().unwrap().into()
}

fn dump(args: &[&str]) -> String {
    jitdump(&Scratch::new(), args).succeeds().stdout
}

fn stages(dump: &str) -> Vec<&str> {
    dump.lines().filter_map(|line| line.strip_prefix("== ")?.split(' ').next()).collect()
}

#[test]
fn with_no_arguments_it_shows_every_stage_of_an_example() {
    let dump = dump(&[]);
    assert_eq!(stages(&dump), ["tree", "plan", "clif", "asm"]);
    for expected in
        ["parsed in", "planned in", "built in", "compiled in", "widened in", "rank 6   density 0.1"]
    {
        assert!(dump.contains(expected), "{expected:?} is not in:\n{dump}");
    }
}

#[test]
fn the_assembly_labels_each_loop_and_exit_and_decodes_to_its_end() {
    let assembly = dump(&["--stage", "asm", "a (b | c) -d"]);
    assert_eq!(stages(&assembly), ["asm"]);
    for label in [
        "; region loop",
        "; rank 6 pass",
        "; early exit: zero within rank 6",
        "; rank 3 row loop",
        "; clear the signature's exceptions",
        "; line loop 0",
        ": restore the line",
        ": read the line",
        "; early exit: no line of the region is left",
    ] {
        assert!(assembly.contains(label), "{label:?} is not in:\n{assembly}");
    }
    for target in assembly.split_whitespace().filter(|word| word.starts_with(".L") && !word.ends_with(':')) {
        assert!(assembly.contains(&format!("\n{target}:\n")), "{target} leads nowhere");
    }
    assert!(!assembly.contains("(bad)"));
}

#[test]
fn each_level_uses_only_its_own_instructions() {
    let has = |level, mnemonic| {
        dump(&["--stage=asm", "--cpu", level, "a b"]).split_whitespace().any(|word| word == mnemonic)
    };
    assert!(has("baseline", "pand") && !has("baseline", "ptest"));
    assert!(has("v2", "ptest") && !has("v2", "vpand"));
    assert!(has("v3", "vinserti128") && has("v3", "tzcnt") && !has("v3", "pdep"));
    assert!(has("avx512", "vpexpandb") && has("avx512", "vzeroupper") && !has("avx512", "vpand"));
}

#[test]
fn it_shows_the_code_before_widening_when_asked() {
    let stage = |stage| dump(&["--stage", stage, "--cpu", "avx512", "--count", "a b"]);
    let (narrow, wide) = (stage("narrow"), stage("asm"));
    assert!(
        narrow.contains("; stand-in for ExpandBytes") && narrow.contains("xmm") && !narrow.contains("zmm")
    );
    assert!(wide.contains("vpopcntq") && !wide.contains("xmm") && !wide.contains("stand-in"));
}

#[test]
fn a_query_may_start_with_a_dash() {
    for args in
        [&["--stage", "tree", "-hot"][..], &["-hot", "--stage", "tree"], &["--stage", "tree", "--", "-hot"]]
    {
        assert_eq!(dump(args).lines().nth(1), Some("-hot"));
    }
}

#[test]
fn it_plans_over_an_index() {
    let scratch = Scratch::with_index(FRUIT);
    let run = |query| jitdump(&scratch, &["--index", "idx", "--stage", "plan,asm", query]).succeeds().stdout;
    let dump = run("\"apple banana\" title:both");
    assert_eq!(stages(&dump), ["plan", "asm"]);
    assert!(
        dump.contains("verify phrase") && dump.contains("density") && dump.contains("title:both"),
        "{dump}"
    );
    assert!(run("cherry").contains("no shard can hold a match\n\n== no code"));
}

#[test]
fn failures_name_their_cause() {
    let scratch = Scratch::with_index(FRUIT);
    jitdump(&scratch, &["a (b"]).exits(2).says("^");
    jitdump(&scratch, &["\"a b\""]).exits(2).says("--index");
    jitdump(&scratch, &["--cpu", "v9", "a"]).exits(2).says("baseline");
    jitdump(&scratch, &["--index", "idx"]).exits(2).says("QUERY");
    jitdump(&scratch, &["--index", "missing", "a"]).exits(1).says("missing");
}
