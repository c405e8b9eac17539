//! Huge pages and prefetching for long vectors.
//!
//! A step passes over some twenty vectors. Once they outgrow the processor's cache of addresses,
//! translating those takes a tenth of the time.

/// Shorter vectors gain nothing.
const LEAST_BYTES: usize = 1 << 19;

/// Whether a step's worth of such vectors outgrows the processor's own caches.
#[inline(always)]
pub fn is_long<T>(vector: &[T]) -> bool {
    size_of_val(vector) >= LEAST_BYTES
}

/// Asks an x86-64 processor to load the cache line that lies 4 KiB beyond `value`. By itself it
/// falls behind in a pass over many long vectors, which then takes up to twice as long.
#[inline(always)]
#[cfg_attr(target_arch = "x86_64", expect(unsafe_code, reason = "a measured gain"))]
pub fn prefetch_next_page(value: &f64) {
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    let ahead = std::ptr::from_ref(value).wrapping_byte_add(4096);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has this instruction, and it is harmless at any address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(ahead.cast());
    }
}

/// The same vector, which the system has been asked to keep in huge pages if it is long. That is
/// done on Linux, where it is configured to give them on request.
#[inline]
pub fn in_huge_pages<T>(vector: Vec<T>) -> Vec<T> {
    if is_long(&vector) {
        let bytes = vector.as_ptr_range();
        request(bytes.start.addr()..bytes.end.addr());
    }
    vector
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[expect(unsafe_code, reason = "foreign function")]
fn request(bytes: std::ops::Range<usize>) {
    use std::sync::LazyLock;

    const PAGE: usize = 1 << 21;
    static ON_REQUEST: LazyLock<bool> = LazyLock::new(|| {
        let setting = std::fs::read_to_string("/sys/kernel/mm/transparent_hugepage/enabled");
        setting.is_ok_and(|setting| setting.contains("[madvise]"))
    });

    if !*ON_REQUEST {
        return;
    }
    for page in (bytes.start / PAGE * PAGE..bytes.end).step_by(PAGE) {
        // SAFETY: this advice changes no contents and no protection, and where it does not apply
        // the call fails without effect.
        let advise = |advice| unsafe { libc::madvise(page as *mut _, PAGE, advice) };
        if bytes.start <= page && page + PAGE <= bytes.end {
            advise(libc::MADV_HUGEPAGE);
        }
        // A page that is in use, or is shared with the next vector, can only be merged.
        advise(libc::MADV_COLLAPSE);
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn request(_: std::ops::Range<usize>) {}
