//! Macros that give a newtype the `ff` and `group` traits of the backend type inside it.

macro_rules! wrap_operator {
    ($name:ident, $rhs:ident, $Op:ident::$op:ident, $Assign:ident::$assign:ident) => {
        impl core::ops::$Op<&$rhs> for $name {
            type Output = Self;
            #[inline]
            fn $op(self, rhs: &$rhs) -> Self {
                Self(core::ops::$Op::$op(&self.0, &rhs.0))
            }
        }
        impl core::ops::$Op<$rhs> for $name {
            type Output = Self;
            #[inline]
            fn $op(self, rhs: $rhs) -> Self {
                core::ops::$Op::$op(self, &rhs)
            }
        }
        impl core::ops::$Assign<&$rhs> for $name {
            #[inline]
            fn $assign(&mut self, rhs: &$rhs) {
                core::ops::$Assign::$assign(&mut self.0, &rhs.0);
            }
        }
        impl core::ops::$Assign<$rhs> for $name {
            #[inline]
            fn $assign(&mut self, rhs: $rhs) {
                core::ops::$Assign::$assign(self, &rhs);
            }
        }
    };
}

macro_rules! wrap_fold {
    ($name:ident, $Fold:ident::$fold:ident, $start:expr, $op:tt) => {
        impl<T: core::borrow::Borrow<$name>> core::iter::$Fold<T> for $name {
            fn $fold<I: Iterator<Item = T>>(items: I) -> Self {
                items.fold($start, |total, item| total $op item.borrow())
            }
        }
    };
}

/// What scalars and points have in common: an additive group with constant-time equality.
macro_rules! wrap_additive {
    ($name:ident, $scalar:ident, $zero:expr) => {
        wrap_operator!($name, $name, Add::add, AddAssign::add_assign);
        wrap_operator!($name, $name, Sub::sub, SubAssign::sub_assign);
        wrap_operator!($name, $scalar, Mul::mul, MulAssign::mul_assign);
        wrap_fold!($name, Sum::sum, $zero, +);

        impl crate::traits::Sealed for $name {}
        impl zeroize::DefaultIsZeroes for $name {}
        impl Default for $name {
            fn default() -> Self {
                $zero
            }
        }
        impl core::ops::Neg for $name {
            type Output = Self;
            #[inline]
            fn neg(self) -> Self {
                Self(-self.0)
            }
        }
        impl Eq for $name {}
        impl PartialEq for $name {
            fn eq(&self, other: &Self) -> bool {
                subtle::ConstantTimeEq::ct_eq(self, other).into()
            }
        }
        impl subtle::ConditionallySelectable for $name {
            fn conditional_select(a: &Self, b: &Self, choice: subtle::Choice) -> Self {
                Self(subtle::ConditionallySelectable::conditional_select(&a.0, &b.0, choice))
            }
        }
    };
}

macro_rules! wrap_scalar {
    ($name:ident, $inner:ty) => {
        wrap_scalar!($name, $inner, core::convert::identity, core::convert::identity);
    };
    // The two functions convert from and to little-endian bytes.
    ($name:ident, $inner:ty, $to_inner:path, $from_inner:path) => {
        wrap_additive!($name, $name, <$name as ff::Field>::ZERO);
        wrap_fold!($name, Product::product, <$name as ff::Field>::ONE, *);

        impl core::fmt::Debug for $name {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.write_str(concat!(stringify!($name), "(..)"))
            }
        }
        impl subtle::ConstantTimeEq for $name {
            fn ct_eq(&self, other: &Self) -> subtle::Choice {
                subtle::ConstantTimeEq::ct_eq(&self.0, &other.0)
            }
        }
        impl ff::Field for $name {
            const ZERO: Self = Self(<$inner as ff::Field>::ZERO);
            const ONE: Self = Self(<$inner as ff::Field>::ONE);

            fn try_random<R: rand_core::TryRng + ?Sized>(rng: &mut R) -> Result<Self, R::Error> {
                let mut wide = zeroize::Zeroizing::new([0; 64]);
                rng.try_fill_bytes(wide.as_mut())?;
                Ok(crate::Scalar::from_wide(&wide))
            }
            fn square(&self) -> Self {
                Self(ff::Field::square(&self.0))
            }
            fn double(&self) -> Self {
                Self(ff::Field::double(&self.0))
            }
            fn invert(&self) -> subtle::CtOption<Self> {
                ff::Field::invert(&self.0).map(Self)
            }
            fn sqrt_ratio(num: &Self, div: &Self) -> (subtle::Choice, Self) {
                let (is_square, root) = ff::Field::sqrt_ratio(&num.0, &div.0);
                (is_square, Self(root))
            }
            fn sqrt(&self) -> subtle::CtOption<Self> {
                ff::Field::sqrt(&self.0).map(Self)
            }
        }
        impl ff::PrimeField for $name {
            type Repr = [u8; 32];

            const MODULUS: &'static str = <$inner as ff::PrimeField>::MODULUS;
            const NUM_BITS: u32 = <$inner as ff::PrimeField>::NUM_BITS;
            const CAPACITY: u32 = <$inner as ff::PrimeField>::CAPACITY;
            const S: u32 = <$inner as ff::PrimeField>::S;
            const TWO_INV: Self = Self(ff::PrimeField::TWO_INV);
            const MULTIPLICATIVE_GENERATOR: Self = Self(ff::PrimeField::MULTIPLICATIVE_GENERATOR);
            const ROOT_OF_UNITY: Self = Self(ff::PrimeField::ROOT_OF_UNITY);
            const ROOT_OF_UNITY_INV: Self = Self(ff::PrimeField::ROOT_OF_UNITY_INV);
            const DELTA: Self = Self(ff::PrimeField::DELTA);

            fn from_repr(repr: [u8; 32]) -> subtle::CtOption<Self> {
                <$inner as ff::PrimeField>::from_repr($to_inner(repr)).map(Self)
            }
            fn from_repr_vartime(repr: [u8; 32]) -> Option<Self> {
                <$inner as ff::PrimeField>::from_repr_vartime($to_inner(repr)).map(Self)
            }
            fn from_u128(value: u128) -> Self {
                let mut repr = [0; 32];
                repr[..16].copy_from_slice(&value.to_le_bytes());
                Self::from_repr(repr).unwrap_or(<Self as ff::Field>::ZERO)
            }
            fn to_repr(&self) -> [u8; 32] {
                $from_inner(ff::PrimeField::to_repr(&self.0))
            }
            fn is_odd(&self) -> subtle::Choice {
                ff::PrimeField::is_odd(&self.0)
            }
        }
    };
}

macro_rules! wrap_point {
    ($name:ident, $scalar:ident, $repr:ty, $mul_by_generator:expr) => {
        wrap_additive!($name, $scalar, <$name as group::Group>::identity());

        impl core::fmt::Debug for $name {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                let hex = crate::hex::encode(&crate::Group::encode(self));
                write!(f, concat!(stringify!($name), "({})"), hex)
            }
        }
        impl subtle::ConstantTimeEq for $name {
            fn ct_eq(&self, other: &Self) -> subtle::Choice {
                group::Group::is_identity(&(*self - other))
            }
        }
        impl group::Group for $name {
            type Scalar = $scalar;

            fn try_random<R: rand_core::TryRng + ?Sized>(rng: &mut R) -> Result<Self, R::Error> {
                let mut seed = [0; 64];
                rng.try_fill_bytes(&mut seed)?;
                Ok(crate::Group::hash_to_group(b"quorate/v1/random-point", &seed))
            }
            fn identity() -> Self {
                Self(group::Group::identity())
            }
            fn generator() -> Self {
                Self(group::Group::generator())
            }
            fn is_identity(&self) -> subtle::Choice {
                group::Group::is_identity(&self.0)
            }
            fn double(&self) -> Self {
                Self(group::Group::double(&self.0))
            }
            fn mul_by_generator(scalar: &$scalar) -> Self {
                Self($mul_by_generator(&scalar.0))
            }
        }
        impl group::GroupEncoding for $name {
            type Repr = $repr;

            fn from_bytes(bytes: &$repr) -> subtle::CtOption<Self> {
                let point = <Self as crate::Group>::vartime_decode_or_identity(bytes.as_ref());
                subtle::CtOption::new(point.unwrap_or_default(), u8::from(point.is_ok()).into())
            }
            fn from_bytes_unchecked(bytes: &$repr) -> subtle::CtOption<Self> {
                Self::from_bytes(bytes)
            }
            fn to_bytes(&self) -> $repr {
                crate::Group::encode(self).into()
            }
        }
        impl group::prime::PrimeGroup for $name {}
    };
}
