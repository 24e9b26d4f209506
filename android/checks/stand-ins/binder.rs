//! Stands in for `libbinder_rs`: the older copy of it that is published as `binder_ndk`, and the
//! two things that have changed by Android 15. It is type-checked against, and never run.

#![allow(missing_docs)]

pub use binder_ndk::get_service as check_service;
pub use binder_ndk::*;

/// In the older copy, `dump` takes a `File`.
pub trait Interface: Send + Sync + 'static {
    fn as_binder(&self) -> SpIBinder {
        unreachable!()
    }

    fn dump(
        &self,
        _out: &mut dyn std::io::Write,
        _args: &[&std::ffi::CStr],
    ) -> std::result::Result<(), StatusCode> {
        unreachable!()
    }
}

impl<T: binder_impl::Remotable + 'static> Interface for binder_impl::Binder<T> {}

pub use binder_ndk::Interface as OlderInterface;

/// Declares an AIDL interface.
#[macro_export]
macro_rules! interface {
    ($name:ident, $stub:ident, { $($methods:tt)* }) => {
        pub trait $name: $crate::Interface + Send { $($methods)* }

        impl $crate::OlderInterface for dyn $name {}

        impl $crate::FromIBinder for dyn $name {
            fn try_from(_: $crate::SpIBinder) -> Result<$crate::Strong<Self>, $crate::StatusCode> {
                unreachable!()
            }
        }

        pub struct $stub;

        impl $stub {
            pub fn new_binder<T: $name + Send + Sync + 'static>(
                _: T,
                _: $crate::BinderFeatures,
            ) -> $crate::Strong<dyn $name> {
                unreachable!()
            }
        }

        impl $crate::binder_impl::Remotable for $stub {
            fn get_descriptor() -> &'static str {
                unreachable!()
            }

            fn on_transact(
                &self,
                _: u32,
                _: &$crate::binder_impl::BorrowedParcel,
                _: &mut $crate::binder_impl::BorrowedParcel,
            ) -> Result<(), $crate::StatusCode> {
                unreachable!()
            }

            fn on_dump(
                &self,
                _: &std::fs::File,
                _: &[&std::ffi::CStr],
            ) -> Result<(), $crate::StatusCode> {
                unreachable!()
            }

            fn get_class() -> $crate::binder_impl::InterfaceClass {
                unreachable!()
            }
        }
    };
}

/// Declares an AIDL parcelable. As in AOSP, it is neither `Clone` nor `PartialEq`.
#[macro_export]
macro_rules! parcelable {
    ($name:ident, { $($fields:tt)* }) => {
        #[derive(Debug, Default)]
        pub struct $name { $($fields)* }

        impl $crate::Parcelable for $name {
            fn write_to_parcel(
                &self,
                _: &mut $crate::binder_impl::BorrowedParcel,
            ) -> Result<(), $crate::StatusCode> {
                unreachable!()
            }

            fn read_from_parcel(
                &mut self,
                _: &$crate::binder_impl::BorrowedParcel,
            ) -> Result<(), $crate::StatusCode> {
                unreachable!()
            }
        }

        $crate::impl_deserialize_for_parcelable!($name);
    };
}
