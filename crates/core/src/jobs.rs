//! What a user asks for, as short functions that call the engines in order.

pub(crate) mod certificate;
pub(crate) mod checked;
pub(crate) mod compose;
mod export;
pub(crate) mod feasibility;
pub(crate) mod gates;
pub(crate) mod optimize;
pub(crate) mod options;
pub(crate) mod overview;
pub(crate) mod product;
mod proof;
pub(crate) mod replacement;
mod reshape;
pub(crate) mod result;
mod rtl;
pub(crate) mod scan;
pub(crate) mod sweep;
mod tables;
mod tail;
mod verified;
