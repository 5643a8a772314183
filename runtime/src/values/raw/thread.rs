//! Asks the system where this thread's stack ends.

use std::ops::Range;

/// The addresses of this thread's stack, if the system tells them.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub fn stack_bounds() -> Option<Range<usize>> {
    /// Room for a `pthread_attr_t`, which takes at most 64 bytes.
    type Attributes = [u64; 16];
    unsafe extern "C" {
        fn pthread_self() -> usize;
        fn pthread_getattr_np(thread: usize, attributes: *mut Attributes) -> i32;
        fn pthread_attr_getstack(attributes: *const Attributes, start: *mut usize, size: *mut usize) -> i32;
        fn pthread_attr_destroy(attributes: *mut Attributes) -> i32;
    }
    let (mut attributes, mut start, mut size) = ([0; 16], 0, 0);
    // SAFETY: the pointers are to locals, and the attributes are read and destroyed only once they have been filled.
    unsafe {
        if pthread_getattr_np(pthread_self(), &mut attributes) != 0 {
            return None;
        }
        let status = pthread_attr_getstack(&attributes, &mut start, &mut size);
        pthread_attr_destroy(&mut attributes);
        (status == 0).then_some(start..start + size)
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn stack_bounds() -> Option<Range<usize>> {
    None
}
