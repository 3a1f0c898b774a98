//! Runs each `.test` file in this folder. Arguments select the files whose names contain them.
//!
//! There is no harness, so that a file's name is on the screen if it dies on a guard page.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs};

use funneljit::stages::{CpuLevel, Stages};
use funneljit::unstable::Fixture;

const REGENERATE: &str = "FUNNELJIT_BLESS";
const SECTION_MARK: &str = "\n--- ";

fn main() -> io::Result<ExitCode> {
    let (options, filters): (Vec<_>, Vec<_>) =
        env::args().skip(1).partition(|argument| argument.starts_with('-'));
    let has = |option: &str| options.iter().any(|given| given == option);
    let is_selected = |name: &str| {
        let selects = |filter: &String| if has("--exact") { name == filter } else { name.contains(filter) };
        !has("--ignored") && (filters.is_empty() || filters.iter().any(selects))
    };

    let (mut passed, mut failed) = (0, 0);
    for (name, path) in test_files()?.into_iter().filter(|(name, _)| is_selected(name)) {
        if has("--list") {
            println!("{name}: test");
            continue;
        }
        print!("test {name} ... ");
        io::stdout().flush()?;
        let outcome = run(&path);
        *if outcome.is_ok() { &mut passed } else { &mut failed } += 1;
        println!(
            "{}",
            outcome.map_or_else(|fault| format!("FAILED\n{}: {fault}\n", path.display()), |()| "ok".into())
        );
    }
    if !has("--list") {
        println!(
            "\ntest result: {}. {passed} passed; {failed} failed\n",
            if failed == 0 { "ok" } else { "FAILED" }
        );
    }
    Ok(if failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn test_files() -> io::Result<Vec<(String, PathBuf)>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("codegen-tests"))? {
        let entry = entry?;
        if let Some(name) = entry.file_name().to_string_lossy().strip_suffix(".test") {
            files.push((name.to_owned(), entry.path()));
        }
    }
    assert!(!files.is_empty(), "the test files are missing");
    files.sort();
    Ok(files)
}

fn run(path: &Path) -> Result<(), String> {
    let text = fs::read_to_string(path).map_err(|error| error.to_string())?.replace("\r\n", "\n");
    let mut sections = text.split(SECTION_MARK);
    let mut current = sections.next().unwrap_or_default().to_owned();
    let fixture: Fixture = current.parse()?;
    fixture.check()?;

    if !cfg!(target_arch = "x86_64") {
        return Ok(());
    }
    for section in sections {
        let name = section.lines().next().unwrap_or_default();
        current += &format!("{SECTION_MARK}{name}\n{}", golden(name, &fixture.stages()?)?);
    }
    if current == text {
        Ok(())
    } else if env::var_os(REGENERATE).is_some() {
        fs::write(path, current).map_err(|error| error.to_string())
    } else {
        Err(format!(
            "{}\nIf the change is meant, run again with {REGENERATE}=1.",
            first_difference(&text, &current)
        ))
    }
}

fn golden(section: &str, stages: &Stages) -> Result<String, String> {
    let listings =
        stages.listings(CpuLevel::Avx512, false).map(|listing| listing.map_err(|error| error.to_string()));
    match section {
        "plan" => Ok(stages.plan.clone()),
        "shapes" => listings.map(|listing| Ok(listing?.shape + "\n")).collect(),
        "clif" => listings.map(|listing| Ok(listing?.clif)).collect(),
        _ => Err(format!("`{section}` is not plan, shapes or clif")),
    }
}

fn first_difference(golden: &str, current: &str) -> String {
    let same = golden.lines().zip(current.lines()).take_while(|(golden, current)| golden == current).count();
    let [golden, current] = [golden, current].map(|text| text.lines().nth(same).unwrap_or("(the end)"));
    format!("line {} differs\n  golden: {golden}\n     now: {current}", same + 1)
}
