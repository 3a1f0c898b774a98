//! Readers that race with a writer.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use funneljit::unstable::{DiskStep, with_disk_hook};
use funneljit::{Index, Writer, WriterOptions};

use crate::script::Script;
use crate::support::{commit_ids, ids, index_from_parent, scratch, setting, spawn_child};

const READY: &str = "reading";
const REPORT: &str = "has read ";

/// Returns the number of snapshots read, and the step of the last, which is read after the end.
fn read_until(path: &Path, has_ended: impl Fn() -> bool) -> (u64, u64) {
    let mut script = Script::default();
    let first = Index::open(path).unwrap();
    let (matcher, mut index) = (first.compile("w1 | -w2").unwrap(), first.clone());
    let expected: Vec<_> = matcher.iter().collect();
    let mut snapshots: u64 = 0;
    loop {
        let is_last = has_ended();
        index = if snapshots.is_multiple_of(2) { index.refresh() } else { Index::open(path) }.unwrap();
        script.assert_committed_state(&index);
        index.check().unwrap();
        assert_eq!(matcher.iter().collect::<Vec<_>>(), expected);
        snapshots += 1;
        if is_last {
            Script::default().assert_committed_state(&first);
            return (snapshots, script.step);
        }
    }
}

#[test]
fn readers_see_only_committed_states() {
    if let Some(path) = index_from_parent() {
        let parent = thread::spawn(|| std::io::stdin().read_to_end(&mut Vec::new()));
        println!("{READY}");
        return println!("{REPORT}{:?}", read_until(&path, || parent.is_finished()));
    }
    let (_scratch, path) = scratch();
    let (mut writer, mut script) = (Writer::create(&path).unwrap(), Script::default());
    script.commit_next(&mut writer);
    let mut child = spawn_child("readers::readers_see_only_committed_states", &path);
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.any(|line| line.ends_with(READY)));

    let has_ended = AtomicBool::new(false);
    let end = Instant::now() + Duration::from_secs(setting("FUNNELJIT_READ_SECONDS", 1));
    let in_threads = thread::scope(|scope| {
        let readers =
            [(); 2].map(|()| scope.spawn(|| read_until(&path, || has_ended.load(Ordering::SeqCst))));
        let writing = scope.spawn(|| {
            while Instant::now() < end || script.step < 10 {
                script.commit_next(&mut writer);
            }
        });
        let written = writing.join();
        has_ended.store(true, Ordering::SeqCst);
        written.unwrap();
        readers.map(|reader| reader.join().unwrap())
    });
    assert!(child.wait().unwrap().success());
    let in_process = lines.find_map(|line| Some(line.split_once(REPORT)?.1.to_owned())).unwrap();
    println!("snapshots read and last step: {in_threads:?} in threads, {in_process} in another process");
    assert!(in_threads.iter().all(|&(_, step)| step == script.step));
    assert!(in_process.ends_with(&format!(", {})", script.step)));
}

#[test]
fn a_reader_starts_again_when_a_compaction_removes_any_of_its_files() {
    for overtaken_at in 0..3 {
        let (_scratch, path) = scratch();
        let mut writer = WriterOptions::new().auto_compact(false).create(&path).unwrap();
        commit_ids(&mut writer, "a b");
        commit_ids(&mut writer, "a c");
        let mut opened = 0;
        let hook = move |step, _: &Path| {
            assert_eq!(step, DiskStep::Open);
            if opened == overtaken_at {
                commit_ids(&mut writer, "d");
                writer.compact().unwrap();
            }
            opened += 1;
            Ok(())
        };
        assert_eq!(ids(&with_disk_hook(hook, || Index::open(&path)).unwrap()), "b a c d");
    }
}

#[test]
fn refreshing_opens_only_the_new_files() {
    let (_scratch, path) = scratch();
    let mut writer = WriterOptions::new().auto_compact(false).create(&path).unwrap();
    commit_ids(&mut writer, "a b");
    let old = Index::open(&path).unwrap();
    commit_ids(&mut writer, "c");
    let hook = |_, path: &Path| {
        assert!(path.ends_with("00000002.fjseg"), "{}", path.display());
        Ok(())
    };
    let new = with_disk_hook(hook, || old.refresh()).unwrap();
    assert_eq!((ids(&old), ids(&new)), ("a b".into(), "a b c".into()));
    assert_eq!((old.generation(), new.generation()), (1, 2));
}

#[test]
fn an_index_in_memory_refreshes_too() {
    let mut writer = WriterOptions::new().in_memory().unwrap();
    let old = commit_ids(&mut writer, "a");
    commit_ids(&mut writer, "b");
    drop(writer);
    assert_eq!((ids(&old), ids(&old.refresh().unwrap())), ("a".into(), "a b".into()));
}
