//! Executable memory, and the one call into it.
#![allow(unsafe_code)]

use std::sync::{Arc, Mutex, PoisonError};
use std::{fmt, mem, ptr};

use cranelift_codegen::Context;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, ModuleError, default_libcall_names};

use super::emit::{self, Purpose, SWEEP_LINES};
use super::operands::Group;
use super::{CodegenError, CpuLevel, Operands, Shape};
use crate::rows::geometry::{Line, LineMask, Window};

/// Matches the `live` lines among the 64 from `first_line`, and returns those with a match.
type Sweep = unsafe extern "C" fn(
    groups: *const Group,
    rows: *const *const u64,
    live: u64,
    first_line: usize,
    out: *mut Line,
    loads: *mut u64,
) -> u64;

/// The machine code of one shape. Its memory is freed with the last clone.
#[derive(Clone)]
pub(crate) struct Code {
    shape: Shape,
    sweep: Sweep,
    _memory: Arc<Memory>,
}

/// Frees a module's pages, which dropping the module would leak. The mutex only makes it `Sync`.
struct Memory(Mutex<Option<JITModule>>);

impl Drop for Memory {
    fn drop(&mut self) {
        if let Some(module) = self.0.get_mut().unwrap_or_else(PoisonError::into_inner).take() {
            // SAFETY: the only pointers into the module are in the `Code`s that shared this `Memory`.
            // All are gone, and a running call borrows its `Code`.
            unsafe { module.free_memory() }
        }
    }
}

/// Generates the code for `shape`. Most callers want the [`cache`](super::cache) instead.
pub(crate) fn compile(shape: &Shape, level: CpuLevel) -> Result<Code, CodegenError> {
    compile_for(Purpose::Match, shape, level)
}

fn compile_for(purpose: Purpose, shape: &Shape, level: CpuLevel) -> Result<Code, CodegenError> {
    let isa = level.runnable_isa()?;
    let mut context = Context::for_function(emit::function(shape, &*isa, purpose).function);
    let mut memory = Memory(Mutex::new(None));
    let module = memory.0.get_mut().unwrap_or_else(PoisonError::into_inner);
    let module = module.insert(JITModule::new(JITBuilder::with_isa(isa, default_libcall_names())));

    let id = module.declare_anonymous_function(&context.func.signature).map_err(CodegenError::compiler)?;
    module.define_function(id, &mut context).map_err(|error| match error {
        ModuleError::Allocation { err, .. } => CodegenError::MemoryRefused(err.to_string()),
        other => CodegenError::compiler(other),
    })?;
    module.finalize_definitions().map_err(|error| CodegenError::MemoryRefused(format!("{error:#}")))?;
    // SAFETY: `emit::function` declares this signature, in the platform's C calling convention.
    let sweep = unsafe { mem::transmute::<*const u8, Sweep>(module.get_finalized_function(id)) };
    Ok(Code { shape: shape.clone(), sweep, _memory: Arc::new(memory) })
}

impl Code {
    #[inline]
    pub(crate) fn shape(&self) -> &Shape {
        &self.shape
    }

    #[cfg(test)]
    pub(super) fn is_last_owner(&self) -> bool {
        Arc::strong_count(&self._memory) == 1
    }

    /// Evaluates the formula on the `live` lines. Returns those whose result is not zero, and leaves
    /// their results in `out`, whose other lines may then hold anything.
    ///
    /// Panics if the operands have another shape.
    #[inline]
    pub(crate) fn run(&self, operands: &Operands<'_>, live: LineMask, out: &mut Window) -> LineMask {
        // SAFETY: code that counts loads never leaves `CountingCode`.
        unsafe { self.call(operands, live, out, ptr::null_mut()) }
    }

    /// # Safety
    /// If the code counts loads, `loads` must point to a counter for each row and one more.
    #[inline]
    unsafe fn call(
        &self,
        operands: &Operands<'_>,
        live: LineMask,
        out: &mut Window,
        loads: *mut u64,
    ) -> LineMask {
        assert!(operands.shape() == self.shape, "the operands do not have this code's shape");
        let live = live & operands.lines();
        let (groups, rows) = (operands.groups().as_ptr(), operands.rows().as_ptr());
        let mut sweep = |first_line: usize| match (live.0 >> first_line) as u64 {
            0 => 0,
            // SAFETY: `self` keeps the code mapped, and this CPU has its instructions. The shapes agree,
            // so the groups and unrolled rows that it expects exist. It reads a row only in the live
            // lines, or in their blocks from rank 3 up, and `Operands::row` checked that each row is
            // that long and borrowed it. It writes only live lines of `out`, and `loads`.
            live => unsafe { (self.sweep)(groups, rows, live, first_line, out.as_mut_ptr(), loads) },
        };
        LineMask(u128::from(sweep(0)) | u128::from(sweep(SWEEP_LINES)) << SWEEP_LINES)
    }
}

impl fmt::Debug for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Code({})", self.shape)
    }
}

/// The same loops as [`Code`], with a counter beside every load from a row.
#[cfg(feature = "unstable")]
pub(crate) struct CountingCode(Code);

#[cfg(feature = "unstable")]
impl CountingCode {
    pub(crate) fn compile(shape: &Shape, level: CpuLevel) -> Result<CountingCode, CodegenError> {
        compile_for(Purpose::CountLoads, shape, level).map(CountingCode)
    }

    /// As [`Code::run`], and also how often each row was visited, in the order in which they were added.
    /// A visit reads the row's share of one block from rank 3 up, and of one line below that.
    pub(crate) fn run(
        &self,
        operands: &Operands<'_>,
        live: LineMask,
        out: &mut Window,
    ) -> (LineMask, Vec<u64>) {
        let mut loads = vec![0; operands.rows().len() + 1];
        // SAFETY: there is a counter for each row and one more.
        let found = unsafe { self.0.call(operands, live, out, loads.as_mut_ptr()) };
        loads.pop();
        (found, loads)
    }
}

#[cfg(all(test, target_os = "linux", target_arch = "x86_64"))]
mod tests {
    use std::process::Command;
    use std::{env, thread};

    use crate::{Document, Index};

    /// The refusal cannot be lifted again, so the test reruns itself in a process of its own.
    #[test]
    fn queries_are_answered_where_executable_memory_is_refused() {
        const IN_CHILD: &str = "FUNNELJIT_TEST_REFUSE_EXEC";
        if env::var_os(IN_CHILD).is_none() {
            let mut rerun = Command::new(env::current_exe().unwrap());
            let output = rerun
                .args(["--exact", thread::current().name().unwrap()])
                .env(IN_CHILD, "1")
                .output()
                .unwrap();
            let report = String::from_utf8_lossy(&output.stdout);
            return assert!(report.contains("1 passed"), "{report}");
        }
        let (refuse, unused) = (libc::c_ulong::from(libc::PR_MDWE_REFUSE_EXEC_GAIN), libc::c_ulong::MIN);
        // SAFETY: this call takes only integers. Kernels before 6.3 reject it.
        let is_refused = unsafe { libc::prctl(libc::PR_SET_MDWE, refuse, unused, unused, unused) } == 0;

        let documents = ["a b", "a", "b c"].map(|text| Document::new(text).text("body", text));
        let matcher = Index::from_documents(documents).unwrap().compile("(a | c) b").unwrap();
        assert_eq!(matcher.count(), 2);
        assert_eq!(matcher.explain().to_string().contains("refused executable memory"), is_refused);
    }
}
