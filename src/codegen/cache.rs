//! Keeps compiled code by shape, for the whole process.
//!
//! Each thread has a *front* of the shapes that it has used, so a hit takes no lock and writes nothing
//! that another thread reads. Behind the fronts is one bounded table. When that is full it drops its
//! least recently fetched quarter and starts a new epoch. A front that sees a new epoch empties itself,
//! which frees the dropped code and makes the shapes still in use count as recent again.

use std::cell::RefCell;
use std::collections::{HashMap, VecDeque};
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::shape::ShapeKey;
use super::{Code, CodegenError, Shape};
use crate::per_process::PerProcess;

/// The most shapes kept. Each costs a mapping of a page or two.
const CAPACITY: usize = 4096;

/// The cache lines that a shape must have read on the kernels to be compiled unasked: about a tenth of a
/// millisecond of work. Compiling takes longer, but on another thread, where it costs the caller about that.
const EARNED: u32 = 1 << 14;

/// The cache lines that a thread adds up by itself before it takes the lock to report them.
const REPORTED: u32 = 1 << 12;

static SHARED: SharedCache = SharedCache::new(CAPACITY, Code::compile);

thread_local! {
    static FRONT: RefCell<Front> = const { RefCell::new(Front::new(&SHARED)) };
}

/// The code for `shape`, compiled now if need be.
#[inline]
pub(crate) fn get_or_compile(shape: &Shape) -> Compiled<Rc<Code>> {
    with_front(|front| front.get_or_compile(shape))
}

/// The code for `shape` if it is ready. Otherwise credits the shape with the `work` that the caller is
/// about to do without it, in cache lines. A shape that is asked for after it has earned its code is
/// compiled in the background, so a query that runs once starts no thread.
#[inline]
pub(crate) fn get_or_schedule(shape: &Shape, work: impl Fn() -> u32) -> Option<Compiled<Rc<Code>>> {
    with_front(|front| front.get_or_schedule(shape, &work))
}

#[inline]
fn with_front<T>(use_front: impl Fn(&mut Front) -> T) -> T {
    // A query from another thread-local's destructor may find the front already gone.
    FRONT
        .try_with(|front| use_front(&mut front.borrow_mut()))
        .unwrap_or_else(|_| use_front(&mut Front::new(&SHARED)))
}

/// A failure is kept too, so that a system without executable memory pays for one attempt a shape.
type Compiled<T> = Result<T, CodegenError>;

/// One thread's view of the cache.
struct Front {
    shared: &'static SharedCache,
    epoch: u64,
    shapes: HashTable<Known>,
}

struct Known {
    key: ShapeKey,
    /// In an `Rc` of this thread's own, so that a hit needs no atomic instruction.
    code: Option<Result<Rc<Code>, Box<CodegenError>>>,
    unreported_work: u32,
}

impl Known {
    fn set(&mut self, code: Option<Compiled<Code>>) {
        self.code = code.map(|code| code.map(Rc::new).map_err(Box::new));
    }

    #[inline(always)]
    fn get(&self) -> Option<Compiled<Rc<Code>>> {
        Some(self.code.as_ref()?.as_ref().map(Rc::clone).map_err(|error| CodegenError::clone(error)))
    }
}

impl Front {
    const fn new(shared: &'static SharedCache) -> Front {
        Front { shared, epoch: 0, shapes: HashTable::new() }
    }

    #[inline(always)]
    fn get_or_compile(&mut self, shape: &Shape) -> Compiled<Rc<Code>> {
        self.with_known(shape, |known, shared| {
            if known.code.is_none() {
                known.set(Some(shared.get_or_compile(shape)));
            }
            known.get().expect("it was set just now")
        })
    }

    #[inline(always)]
    fn get_or_schedule(&mut self, shape: &Shape, work: impl Fn() -> u32) -> Option<Compiled<Rc<Code>>> {
        self.with_known(shape, |known, shared| {
            if known.code.is_none() {
                if known.unreported_work >= REPORTED {
                    let work = std::mem::take(&mut known.unreported_work);
                    known.set(shared.report(shape, work));
                }
                known.unreported_work = known.unreported_work.saturating_add(work());
            }
            known.get()
        })
    }

    #[inline(always)]
    fn with_known<T>(
        &mut self,
        shape: &Shape,
        use_known: impl FnOnce(&mut Known, &'static SharedCache) -> T,
    ) -> T {
        let (key, shared) = (shape.key(), self.shared);
        let is_current = self.epoch == shared.epoch.load(Ordering::Relaxed);
        match self.shapes.find_mut(key.quick_hash(), |known| known.key.is(key)) {
            Some(known) if is_current => use_known(known, shared),
            _ => use_known(self.admit(shape), shared),
        }
    }

    #[cold]
    fn admit(&mut self, shape: &Shape) -> &mut Known {
        let epoch = self.shared.epoch.load(Ordering::Relaxed);
        if epoch != self.epoch || self.shapes.len() > self.shared.capacity {
            self.shapes.clear();
            self.epoch = epoch;
        }
        let mut known = Known { key: shape.key(), code: None, unreported_work: 0 };
        known.set(self.shared.peek(shape));
        self.shapes.insert_unique(known.key.quick_hash(), known, |known| known.key.quick_hash()).into_mut()
    }
}

/// Filled by whichever thread compiles the shape first, while any other that needs it waits.
type CodeSlot = Arc<OnceLock<Compiled<Code>>>;

struct SharedCache {
    capacity: usize,
    compile: fn(&Shape) -> Compiled<Code>,
    epoch: AtomicU64,
    /// Never held while compiling.
    table: PerProcess<Mutex<CacheTable>>,
}

#[derive(Default)]
struct CacheTable {
    entries: HashMap<ShapeKey, CacheEntry, FixedState>,
    clock: u64,
    /// Shapes that have earned a compile, oldest first. All are in `entries`.
    queue: VecDeque<Shape>,
    has_worker: bool,
}

#[derive(Default)]
struct CacheEntry {
    slot: CodeSlot,
    work: u32,
    fetched_at: u64,
}

impl CacheTable {
    fn fetch(&mut self, shape: &Shape) -> Option<&mut CacheEntry> {
        let entry = self.entries.get_mut(&shape.key())?;
        self.clock += 1;
        entry.fetched_at = self.clock;
        Some(entry)
    }
}

impl SharedCache {
    const fn new(capacity: usize, compile: fn(&Shape) -> Compiled<Code>) -> SharedCache {
        SharedCache { capacity, compile, epoch: AtomicU64::new(0), table: PerProcess::new() }
    }

    #[cold]
    fn get_or_compile(&self, shape: &Shape) -> Compiled<Code> {
        let slot = Arc::clone(&self.admit(&mut self.lock(), shape).slot);
        slot.get_or_init(|| (self.compile)(shape)).clone()
    }

    #[cold]
    fn peek(&self, shape: &Shape) -> Option<Compiled<Code>> {
        self.lock().fetch(shape)?.slot.get().cloned()
    }

    #[cold]
    fn report(&'static self, shape: &Shape, work: u32) -> Option<Compiled<Code>> {
        let mut table = self.lock();
        let entry = self.admit(&mut table, shape);
        if let Some(code) = entry.slot.get() {
            return Some(code.clone());
        }
        let before = entry.work;
        entry.work = before.saturating_add(work);
        if before < EARNED && entry.work >= EARNED {
            table.queue.push_back(*shape);
        }
        if !table.queue.is_empty() && !table.has_worker {
            // If no thread can be had, the queue waits for a later report.
            let worker = thread::Builder::new().name("funneljit-compile".to_owned());
            table.has_worker = worker.spawn(|| self.drain_queue()).is_ok();
        }
        None
    }

    /// The worker. It ends with the queue, so an idle process has no thread of ours.
    fn drain_queue(&self) {
        yield_to_queries();
        loop {
            let mut table = self.lock();
            let Some(shape) = table.queue.pop_front() else {
                table.has_worker = false;
                return;
            };
            drop(table);
            // A failure stays in the slot, for a caller who insists on generated code.
            let _ = self.get_or_compile(&shape);
        }
    }

    /// The entry for `shape`, made if need be.
    fn admit<'a>(&self, table: &'a mut CacheTable, shape: &Shape) -> &'a mut CacheEntry {
        if !table.entries.contains_key(&shape.key()) {
            if table.entries.len() >= self.capacity {
                self.evict(table);
            }
            table.entries.insert(shape.key(), CacheEntry::default());
        }
        table.fetch(shape).expect("the entry was just made")
    }

    fn evict(&self, CacheTable { entries, queue, .. }: &mut CacheTable) {
        let mut times: Vec<u64> = entries.values().map(|entry| entry.fetched_at).collect();
        let (_, &mut oldest_kept, _) = times.select_nth_unstable(entries.len() / 4);
        entries.retain(|_, entry| entry.fetched_at >= oldest_kept);
        queue.retain(|shape| entries.contains_key(&shape.key()));
        self.epoch.fetch_add(1, Ordering::Relaxed);
    }

    fn lock(&self) -> MutexGuard<'_, CacheTable> {
        self.table.get().lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Lowers this thread's priority, so that where it shares a core with a query it takes a tenth of the time.
#[allow(unsafe_code)]
fn yield_to_queries() {
    // Elsewhere a priority is the whole process's.
    #[cfg(target_os = "linux")]
    // SAFETY: the call takes and returns an integer.
    let _ = unsafe { libc::nice(10) };
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use std::sync::Barrier;
    use std::sync::atomic::AtomicUsize;

    use super::*;
    use crate::codegen::tests::with_arguments;
    use crate::kernel::CpuLevel;
    use crate::rows::geometry::RowId;

    /// A different shape for each `number` below 32.
    fn shape(number: usize) -> Shape {
        with_arguments(CpuLevel::host(), |arguments| {
            for bit in 0..5 {
                if number >> bit & 1 == 1 {
                    arguments.not();
                }
                arguments.row(&[0; 16], RowId(0), false);
            }
            *arguments.shape()
        })
    }

    fn host(shape: &Shape) -> Compiled<Code> {
        Code::compile(shape)
    }

    fn wait_for_worker(shared: &SharedCache) {
        while shared.lock().has_worker {
            thread::yield_now();
        }
    }

    #[test]
    fn a_hit_takes_no_lock() {
        static SHARED: SharedCache = SharedCache::new(8, host);
        let mut front = Front::new(&SHARED);
        let code = front.get_or_compile(&shape(0)).unwrap();
        let _held = SHARED.lock();
        assert!(Rc::ptr_eq(&code, &front.get_or_compile(&shape(0)).unwrap()));
        assert!(Rc::ptr_eq(&code, &front.get_or_schedule(&shape(0), || 1).unwrap().unwrap()));
    }

    #[test]
    fn threads_that_want_one_shape_compile_it_once() {
        static COMPILES: AtomicUsize = AtomicUsize::new(0);
        static SHARED: SharedCache = SharedCache::new(8, |shape| {
            COMPILES.fetch_add(1, Ordering::Relaxed);
            host(shape)
        });
        let start = Barrier::new(4);
        thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| {
                    start.wait();
                    Front::new(&SHARED).get_or_compile(&shape(1)).unwrap();
                });
            }
        });
        assert_eq!(COMPILES.load(Ordering::Relaxed), 1);
    }

    #[test]
    fn eviction_releases_idle_code_and_keeps_what_is_in_use() {
        static SHARED: SharedCache = SharedCache::new(8, host);
        let mut front = Front::new(&SHARED);
        let idle = front.get_or_compile(&shape(1)).unwrap();
        for number in 2..10 {
            front.get_or_compile(&shape(number)).unwrap();
        }
        front.get_or_compile(&shape(0)).unwrap();
        let busy = Arc::downgrade(&SHARED.lock().entries[&shape(0).key()].slot);
        for number in 10..32 {
            front.get_or_compile(&shape(number)).unwrap();
            front.get_or_compile(&shape(0)).unwrap();
            assert!(SHARED.lock().entries.len() <= 8);
        }
        assert!(busy.upgrade().is_some());
        assert!(Rc::into_inner(idle).unwrap().is_last_owner());
    }

    #[test]
    fn a_shape_is_compiled_in_the_background_once_it_has_earned_it() {
        static SHARED: SharedCache = SharedCache::new(8, host);
        let (mut first, mut second) = (Front::new(&SHARED), Front::new(&SHARED));
        let run = |front: &mut Front, work: u32| {
            let code = front.get_or_schedule(&shape(0), || work);
            wait_for_worker(&SHARED);
            code.is_some()
        };
        // Work counts once the shape is asked for again, and the threads' work adds up.
        assert!(!run(&mut first, EARNED - REPORTED) && !run(&mut second, EARNED) && !run(&mut first, 0));
        assert!(SHARED.peek(&shape(0)).is_none());
        assert!(!run(&mut second, REPORTED));
        assert!(run(&mut second, 0) && run(&mut Front::new(&SHARED), 0));
    }

    #[test]
    fn a_refusal_is_reported_and_not_tried_again() {
        static ATTEMPTS: AtomicUsize = AtomicUsize::new(0);
        static SHARED: SharedCache = SharedCache::new(8, |_| {
            ATTEMPTS.fetch_add(1, Ordering::Relaxed);
            Err(CodegenError::MemoryRefused("no".to_owned()))
        });
        let mut front = Front::new(&SHARED);
        for _ in 0..3 {
            assert!(!matches!(front.get_or_schedule(&shape(0), || u32::MAX), Some(Ok(_))));
            wait_for_worker(&SHARED);
            assert!(matches!(front.get_or_compile(&shape(0)), Err(CodegenError::MemoryRefused(_))));
        }
        assert_eq!(ATTEMPTS.load(Ordering::Relaxed), 1);
    }
}
