/// Which vector instructions the kernels use. Both choices give identical results, because
/// neither fuses or reorders floating-point operations.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Vectors {
    // Private, so that it is true only where the processor has the instructions.
    avx2: bool,
}

impl Vectors {
    pub const PORTABLE: Self = Self { avx2: false };

    pub fn best() -> Self {
        #[cfg(target_arch = "x86_64")]
        let avx2 = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt");
        #[cfg(not(target_arch = "x86_64"))]
        let avx2 = false;
        Self { avx2 }
    }

    #[inline(always)]
    pub fn has_avx2(self) -> bool {
        self.avx2
    }

    /// Runs `kernel` compiled for the chosen instructions. That holds only for code inlined
    /// into it, so the closure and its hot callees are marked `#[inline(always)]`.
    #[inline(always)]
    pub fn run<T>(self, kernel: impl FnOnce() -> T) -> T {
        self.run_with(
            #[inline(always)]
            |_| kernel(),
        )
    }

    /// As `run`, and hands `kernel` the choice as a constant, so that tests of it compile away.
    #[inline(always)]
    pub fn run_with<T>(self, kernel: impl FnOnce(Self) -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            #[target_feature(enable = "avx2,popcnt")]
            unsafe fn with_avx2<T>(kernel: impl FnOnce(Vectors) -> T) -> T {
                kernel(Vectors { avx2: true })
            }
            // SAFETY: `avx2` is set only after both features were detected.
            return unsafe { with_avx2(kernel) };
        }
        kernel(Self::PORTABLE)
    }
}

/// `std::array::from_fn` for kernels. The compiler may leave that one, and `map`, as a call, which
/// makes a loop several times slower.
#[inline(always)]
pub fn inlined<T: Copy, const N: usize>(element: impl Fn(usize) -> T) -> [T; N] {
    let mut array = [element(0); N];
    let mut index = 1;
    while index < N {
        array[index] = element(index);
        index += 1;
    }
    array
}
