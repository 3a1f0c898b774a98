//! Keeps compiled code by shape, for the whole process.
//!
//! Each thread has a *front* of the shapes that it has used, so a hit takes no lock and writes nothing
//! that another thread reads. Behind the fronts is one bounded table. When that is full it drops its
//! least recently fetched quarter and starts a new epoch. A front that sees a new epoch empties itself,
//! which frees the dropped code and makes the shapes still in use count as recent again.

use std::cell::RefCell;
use std::collections::{HashMap, VecDeque};
use std::hash::{BuildHasherDefault, Hasher};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread;

use super::{Code, CodegenError, CpuLevel, Shape, compile};

/// The most shapes kept. Each costs a mapping of a page or a few.
const CAPACITY: usize = 512;

/// The cache lines that a shape must have read to be compiled unasked. At a few nanoseconds
/// each, they take about as long as compiling does.
const EARNED: u32 = 1 << 17;

/// The cache lines that a thread adds up by itself before it takes the lock to report them.
const REPORTED: u32 = 1 << 12;

static SHARED: Shared = Shared::new(CAPACITY, |shape| compile(shape, CpuLevel::Host));

thread_local! {
    static FRONT: RefCell<Front> = const { RefCell::new(Front::new(&SHARED)) };
}

/// The code for `shape`, compiled now if need be.
#[inline]
pub(crate) fn get_or_compile(shape: &Shape) -> Result<Arc<Code>, CodegenError> {
    with_front(|front| front.get_or_compile(shape))
}

/// The code for `shape` if it is ready. Otherwise credits the shape with `work` cache lines, and has it
/// compiled in the background once it has earned that. Never waits for the compiler.
#[inline]
pub(crate) fn get_or_schedule(shape: &Shape, work: u32) -> Option<Arc<Code>> {
    with_front(|front| front.get_or_schedule(shape, work))
}

#[inline]
fn with_front<T>(use_front: impl Fn(&mut Front) -> T) -> T {
    // A query from another thread-local's destructor may find the front already gone.
    FRONT
        .try_with(|front| use_front(&mut front.borrow_mut()))
        .unwrap_or_else(|_| use_front(&mut Front::new(&SHARED)))
}

type ShapeMap<T> = HashMap<Shape, T, BuildHasherDefault<ShapeHasher>>;

/// Hashes the few integers of a shape. The tables are bounded, so chosen collisions gain little.
#[derive(Default)]
struct ShapeHasher(u64);

impl Hasher for ShapeHasher {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(8) {
            let mut word = [0; 8];
            word[..chunk.len()].copy_from_slice(chunk);
            self.0 = (self.0 ^ u64::from_le_bytes(word)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        }
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0 ^ self.0 >> 32
    }
}

/// One thread's view of the cache.
struct Front {
    shared: &'static Shared,
    epoch: u64,
    shapes: ShapeMap<Known>,
}

struct Known {
    /// In an `Arc` of this thread's own, so that threads do not contend for its count.
    code: Option<Arc<Code>>,
    unreported_work: u32,
}

impl Front {
    const fn new(shared: &'static Shared) -> Front {
        Front { shared, epoch: 0, shapes: HashMap::with_hasher(BuildHasherDefault::new()) }
    }

    #[inline]
    fn get_or_compile(&mut self, shape: &Shape) -> Result<Arc<Code>, CodegenError> {
        self.hit(shape).map_or_else(|| self.compile(shape), Ok)
    }

    #[inline]
    fn get_or_schedule(&mut self, shape: &Shape, work: u32) -> Option<Arc<Code>> {
        self.hit(shape).or_else(|| self.credit(shape, work))
    }

    #[inline]
    fn hit(&mut self, shape: &Shape) -> Option<Arc<Code>> {
        let epoch = self.shared.epoch.load(Ordering::Relaxed);
        if epoch != self.epoch || self.shapes.len() > self.shared.capacity {
            self.shapes.clear();
            self.epoch = epoch;
        }
        self.shapes.get(shape)?.code.clone()
    }

    #[cold]
    fn compile(&mut self, shape: &Shape) -> Result<Arc<Code>, CodegenError> {
        let code = Arc::new(self.shared.get_or_compile(shape)?);
        self.shapes.insert(shape.clone(), Known { code: Some(Arc::clone(&code)), unreported_work: 0 });
        Ok(code)
    }

    fn credit(&mut self, shape: &Shape, work: u32) -> Option<Arc<Code>> {
        let shared = self.shared;
        let fetch = || Known { code: shared.peek(shape).map(Arc::new), unreported_work: 0 };
        let known = self.shapes.entry(shape.clone()).or_insert_with(fetch);
        known.unreported_work = known.unreported_work.saturating_add(work.max(1));
        if known.code.is_none() && known.unreported_work >= REPORTED {
            known.code = shared.report(shape, std::mem::take(&mut known.unreported_work)).map(Arc::new);
        }
        known.code.clone()
    }
}

/// Filled by whichever thread compiles the shape first, while any other that needs it waits. A failure
/// is kept too, so that a system without executable memory pays for one attempt a shape.
type Slot = Arc<OnceLock<Result<Code, CodegenError>>>;

struct Shared {
    capacity: usize,
    compile: fn(&Shape) -> Result<Code, CodegenError>,
    epoch: AtomicU64,
    /// Never held while compiling.
    table: Mutex<Table>,
}

struct Table {
    entries: ShapeMap<Entry>,
    clock: u64,
    /// Shapes that have earned a compile, oldest first. All are in `entries`.
    queue: VecDeque<Shape>,
    has_worker: bool,
}

#[derive(Default)]
struct Entry {
    slot: Slot,
    work: u32,
    fetched_at: u64,
}

impl Entry {
    fn code(&self) -> Option<Code> {
        self.slot.get()?.as_ref().ok().cloned()
    }
}

impl Table {
    fn fetch(&mut self, shape: &Shape) -> Option<&mut Entry> {
        let entry = self.entries.get_mut(shape)?;
        self.clock += 1;
        entry.fetched_at = self.clock;
        Some(entry)
    }
}

impl Shared {
    const fn new(capacity: usize, compile: fn(&Shape) -> Result<Code, CodegenError>) -> Shared {
        let entries = HashMap::with_hasher(BuildHasherDefault::new());
        let table = Table { entries, clock: 0, queue: VecDeque::new(), has_worker: false };
        Shared { capacity, compile, epoch: AtomicU64::new(0), table: Mutex::new(table) }
    }

    #[cold]
    fn get_or_compile(&self, shape: &Shape) -> Result<Code, CodegenError> {
        let slot = Arc::clone(&self.admit(&mut self.lock(), shape).slot);
        slot.get_or_init(|| (self.compile)(shape)).clone()
    }

    #[cold]
    fn peek(&self, shape: &Shape) -> Option<Code> {
        self.lock().fetch(shape)?.code()
    }

    #[cold]
    fn report(&'static self, shape: &Shape, work: u32) -> Option<Code> {
        let mut table = self.lock();
        let entry = self.admit(&mut table, shape);
        if entry.slot.get().is_some() {
            return entry.code();
        }
        let before = entry.work;
        entry.work = before.saturating_add(work);
        if before < EARNED && entry.work >= EARNED {
            table.queue.push_back(shape.clone());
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
    fn admit<'a>(&self, table: &'a mut Table, shape: &Shape) -> &'a mut Entry {
        if !table.entries.contains_key(shape) {
            if table.entries.len() >= self.capacity {
                self.evict(table);
            }
            table.entries.insert(shape.clone(), Entry::default());
        }
        table.fetch(shape).expect("the entry was just made")
    }

    fn evict(&self, Table { entries, queue, .. }: &mut Table) {
        let mut times: Vec<u64> = entries.values().map(|entry| entry.fetched_at).collect();
        let (_, &mut oldest_kept, _) = times.select_nth_unstable(entries.len() / 4);
        entries.retain(|_, entry| entry.fetched_at >= oldest_kept);
        queue.retain(|shape| entries.contains_key(shape));
        self.epoch.fetch_add(1, Ordering::Relaxed);
    }

    fn lock(&self) -> MutexGuard<'_, Table> {
        self.table.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use std::sync::Barrier;
    use std::sync::atomic::AtomicUsize;

    use super::*;
    use crate::codegen::Operands;

    /// A different shape for each `number` below 32.
    fn shape(number: usize) -> Shape {
        let mut operands = Operands::new(1);
        operands.and(5);
        for bit in 0..5 {
            if number >> bit & 1 == 1 {
                operands.not();
            }
            operands.and(0);
        }
        operands.shape()
    }

    fn host(shape: &Shape) -> Result<Code, CodegenError> {
        compile(shape, CpuLevel::Host)
    }

    fn wait_for_worker(shared: &Shared) {
        while shared.lock().has_worker {
            thread::yield_now();
        }
    }

    #[test]
    fn a_hit_takes_no_lock() {
        static SHARED: Shared = Shared::new(8, host);
        let mut front = Front::new(&SHARED);
        let code = front.get_or_compile(&shape(0)).unwrap();
        let _held = SHARED.lock();
        assert!(Arc::ptr_eq(&code, &front.get_or_compile(&shape(0)).unwrap()));
        assert!(Arc::ptr_eq(&code, &front.get_or_schedule(&shape(0), 1).unwrap()));
    }

    #[test]
    fn threads_that_want_one_shape_compile_it_once() {
        static COMPILES: AtomicUsize = AtomicUsize::new(0);
        static SHARED: Shared = Shared::new(8, |shape| {
            COMPILES.fetch_add(1, Ordering::Relaxed);
            host(shape)
        });
        let start = Barrier::new(4);
        thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| {
                    start.wait();
                    Front::new(&SHARED).get_or_compile(&shape(1)).unwrap()
                });
            }
        });
        assert_eq!(COMPILES.load(Ordering::Relaxed), 1);
    }

    #[test]
    fn eviction_releases_idle_code_and_keeps_what_is_in_use() {
        static SHARED: Shared = Shared::new(8, host);
        let mut front = Front::new(&SHARED);
        let idle = front.get_or_compile(&shape(1)).unwrap();
        for number in 2..10 {
            front.get_or_compile(&shape(number)).unwrap();
        }
        front.get_or_compile(&shape(0)).unwrap();
        let busy = Arc::downgrade(&SHARED.lock().entries[&shape(0)].slot);
        for number in 10..32 {
            front.get_or_compile(&shape(number)).unwrap();
            front.get_or_compile(&shape(0)).unwrap();
            assert!(SHARED.lock().entries.len() <= 8);
        }
        assert!(busy.upgrade().is_some());
        assert!(Arc::into_inner(idle).unwrap().is_last_owner());
    }

    #[test]
    fn a_shape_is_compiled_in_the_background_once_it_has_earned_it() {
        static SHARED: Shared = Shared::new(8, host);
        let (mut first, mut second) = (Front::new(&SHARED), Front::new(&SHARED));
        assert!(first.get_or_schedule(&shape(0), EARNED - REPORTED).is_none());
        wait_for_worker(&SHARED);
        assert!(SHARED.peek(&shape(0)).is_none());

        assert!(second.get_or_schedule(&shape(0), REPORTED).is_none());
        wait_for_worker(&SHARED);
        assert!(first.get_or_schedule(&shape(0), REPORTED).is_some());
        assert!(Front::new(&SHARED).get_or_schedule(&shape(0), 0).is_some());
    }

    #[test]
    fn a_refusal_is_reported_and_not_tried_again() {
        static ATTEMPTS: AtomicUsize = AtomicUsize::new(0);
        static SHARED: Shared = Shared::new(8, |_| {
            ATTEMPTS.fetch_add(1, Ordering::Relaxed);
            Err(CodegenError::MemoryRefused("no".to_owned()))
        });
        let mut front = Front::new(&SHARED);
        for _ in 0..3 {
            assert!(front.get_or_schedule(&shape(0), u32::MAX).is_none());
            wait_for_worker(&SHARED);
            assert!(matches!(front.get_or_compile(&shape(0)), Err(CodegenError::MemoryRefused(_))));
        }
        assert_eq!(ATTEMPTS.load(Ordering::Relaxed), 1);
    }
}
