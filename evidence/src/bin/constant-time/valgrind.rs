//! Requests to valgrind's memcheck. It reports any branch or address that depends on "undefined"
//! memory, so that is what secrets are marked as.
#![allow(unsafe_code)]

const RUNNING_ON_VALGRIND: usize = 0x1001;
const COUNT_ERRORS: usize = 0x1201;
const MAKE_UNDEFINED: usize = 0x4d43_0001;
#[cfg(quorate_ct_check)]
const MAKE_DEFINED: usize = 0x4d43_0002;
const GET_VALIDITY_BITS: usize = 0x4d43_0008;

#[cfg(target_arch = "x86_64")]
fn request(code: usize, [first, second, third]: [usize; 3]) -> usize {
    let (block, mut answer) = ([code, first, second, third, 0, 0], 0);
    // SAFETY: the rotations add up to two full turns and the exchange is with itself, so a real
    // processor does nothing. valgrind takes them as a signal to read the block.
    unsafe {
        std::arch::asm!(
            "rol rdi, 3", "rol rdi, 13", "rol rdi, 61", "rol rdi, 51", "xchg rbx, rbx",
            in("rax") block.as_ptr(), inout("rdx") answer, out("rdi") _,
        );
    }
    answer
}

#[cfg(not(target_arch = "x86_64"))]
fn request(_: usize, _: [usize; 3]) -> usize {
    0
}

pub fn is_running() -> bool {
    request(RUNNING_ON_VALGRIND, [0; 3]) > 0
}

pub fn error_count() -> usize {
    request(COUNT_ERRORS, [0; 3])
}

pub fn mark_secret(bytes: &mut [u8]) {
    request(MAKE_UNDEFINED, [bytes.as_mut_ptr().expose_provenance(), bytes.len(), 0]);
}

#[cfg(quorate_ct_check)]
pub fn mark_public(start: *mut u8, length: usize) {
    request(MAKE_DEFINED, [start.expose_provenance(), length, 0]);
}

/// How many of the value's bits are secret.
pub fn secret_bits<T: ?Sized>(value: &T) -> u32 {
    let mut bits = vec![0u8; size_of_val(value)];
    let address = std::ptr::from_ref(value).cast::<u8>().expose_provenance();
    request(GET_VALIDITY_BITS, [address, bits.as_mut_ptr().expose_provenance(), bits.len()]);
    bits.iter().map(|byte| byte.count_ones()).sum()
}

/// valgrind hides ADX from programs, but can run it. This makes blst take its ADX code.
pub fn use_adx() {
    #[cfg(target_arch = "x86_64")]
    {
        unsafe extern "C" {
            static mut __blst_platform_cap: i32;
        }
        // SAFETY: there is one thread, and blst only reads this after start-up.
        unsafe { __blst_platform_cap |= 1 };
    }
}
