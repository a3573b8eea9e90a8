//! The only places where a value derived from a secret may become public.
//!
//! In an ordinary build these do nothing. Built with `--cfg quorate_ct_check`, they tell the
//! constant-time checker to stop tracking the value. Each call says why the value is public.

use subtle::Choice;

#[cfg(quorate_ct_check)]
static HOOK: std::sync::OnceLock<fn(*mut u8, usize)> = std::sync::OnceLock::new();

/// Installs the checker's function for marking memory as public.
#[cfg(quorate_ct_check)]
pub fn set_declassify_hook(hook: fn(*mut u8, usize)) {
    HOOK.get_or_init(|| hook);
}

#[inline(always)]
fn mark_public<T: ?Sized>(_value: &mut T) {
    #[cfg(quorate_ct_check)]
    if let Some(hook) = HOOK.get() {
        let len = size_of_val(_value);
        hook(core::ptr::from_mut(_value).cast(), len);
    }
}

#[doc(hidden)]
#[inline(always)]
pub fn declassify<T: Copy>(mut value: T) -> T {
    mark_public(&mut value);
    value
}

#[doc(hidden)]
#[inline(always)]
pub fn declassify_bytes(bytes: &mut [u8]) {
    mark_public(bytes);
}

#[doc(hidden)]
#[inline(always)]
pub fn declassify_choice(choice: Choice) -> bool {
    declassify(choice).into()
}
