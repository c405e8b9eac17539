//! Keeps OpenBLAS on the calling thread. Threaded, its `getrf` overflows the stack of a rayon or
//! `std::thread` worker.
#![expect(unsafe_code, reason = "foreign functions")]

use std::ffi::c_int;
use std::sync::LazyLock;

// SAFETY: these are the declarations in OpenBLAS's `cblas.h`, and any count is valid.
unsafe extern "C" {
    safe fn openblas_get_num_threads() -> c_int;
    safe fn openblas_set_num_threads(count: c_int);
}

/// A build with OpenMP asks that for the count, which each thread has for itself.
struct OpenMp {
    get: extern "C" fn() -> c_int,
    set: extern "C" fn(c_int),
}

/// The count is checked at every call, since other code in the process may have raised it.
pub(crate) fn on_one_thread<R>(call: impl FnOnce() -> R) -> R {
    static OPEN_MP: LazyLock<Option<OpenMp>> = LazyLock::new(open_mp);
    let Some(OpenMp { get, set }) = *OPEN_MP else {
        if openblas_get_num_threads() != 1 {
            openblas_set_num_threads(1);
        }
        return call();
    };
    let count = get();
    set(1);
    let result = call();
    set(count);
    result
}

/// Looked up at run time, because one program may meet either build of the library.
#[cfg(unix)]
fn open_mp() -> Option<OpenMp> {
    /// `OPENBLAS_OPENMP` of `cblas.h`.
    const BUILT_WITH_OPEN_MP: c_int = 2;
    // SAFETY: as above.
    unsafe extern "C" {
        safe fn openblas_get_parallel() -> c_int;
    }
    if openblas_get_parallel() != BUILT_WITH_OPEN_MP {
        return None;
    }
    // SAFETY: the OpenMP standard gives these signatures, and a null pointer is `None`.
    unsafe {
        let find = |name: &std::ffi::CStr| libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr());
        let get: Option<extern "C" fn() -> c_int> =
            std::mem::transmute(find(c"omp_get_max_threads"));
        let set: Option<extern "C" fn(c_int)> = std::mem::transmute(find(c"omp_set_num_threads"));
        Some(OpenMp { get: get?, set: set? })
    }
}

#[cfg(not(unix))]
fn open_mp() -> Option<OpenMp> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_raised_count_is_lowered_on_every_thread() {
        let count = || open_mp().map_or_else(|| openblas_get_num_threads(), |api| (api.get)());
        for _ in 0..2 {
            openblas_set_num_threads(4);
            assert_eq!(std::thread::spawn(move || on_one_thread(count)).join().unwrap(), 1);
        }
    }
}
