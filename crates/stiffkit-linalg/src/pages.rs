//! Huge pages and prefetching for long vectors.
//!
//! A step passes over some twenty vectors. Once they outgrow the processor's cache of addresses,
//! translating those takes a tenth of the time on an Intel Xeon, and 3% on an AMD EPYC. These
//! functions serve the crates of this workspace, and are hidden from users.

use std::ops::Range;

/// The size of a huge page.
const PAGE: usize = 1 << 21;
/// Shorter vectors gain nothing from prefetching.
const LEAST_BYTES: usize = 1 << 19;

/// Whether a step's worth of such vectors outgrows the processor's own caches.
#[inline(always)]
pub fn is_long<T>(vector: &[T]) -> bool {
    size_of_val(vector) >= LEAST_BYTES
}

/// Asks an x86-64 processor to load the cache line that lies 4 KiB beyond `value`. By itself a Xeon
/// falls behind in a pass over many long vectors, which then takes up to twice as long. An EPYC
/// neither gains nor loses.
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

/// The same vector, with a request to the system for huge pages where they fit wholly inside it.
/// That is made on Linux, where it is configured to give them on request.
#[inline]
pub fn in_huge_pages<T>(vector: Vec<T>) -> Vec<T> {
    let bytes = vector.as_ptr_range();
    let pages = whole_pages(bytes.start.addr()..bytes.end.addr());
    if !pages.is_empty() {
        request(pages);
    }
    vector
}

#[inline]
fn whole_pages(bytes: Range<usize>) -> Range<usize> {
    bytes.start.next_multiple_of(PAGE)..bytes.end / PAGE * PAGE
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[expect(unsafe_code, reason = "foreign function")]
fn request(bytes: Range<usize>) {
    use std::sync::LazyLock;

    static ON_REQUEST: LazyLock<bool> = LazyLock::new(|| {
        let setting = std::fs::read_to_string("/sys/kernel/mm/transparent_hugepage/enabled");
        setting.is_ok_and(|setting| setting.contains("[madvise]"))
    });

    // Pages that are already in use can only be merged.
    for advice in [libc::MADV_HUGEPAGE, libc::MADV_COLLAPSE].into_iter().filter(|_| *ON_REQUEST) {
        // SAFETY: the range lies within one vector, this advice changes no contents and no
        // protection, and where it does not apply the call fails without effect.
        unsafe { libc::madvise(bytes.start as *mut _, bytes.len(), advice) };
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn request(_: Range<usize>) {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_pages_inside_the_vector_are_advised() {
        assert_eq!(whole_pages(PAGE..3 * PAGE), PAGE..3 * PAGE);
        assert_eq!(whole_pages(PAGE + 16..4 * PAGE - 8), 2 * PAGE..3 * PAGE);
        assert!(whole_pages(PAGE + 16..2 * PAGE + 16).is_empty());
    }
}
