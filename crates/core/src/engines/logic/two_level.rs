//! Sums of products.

pub(super) mod encoded;
pub(super) mod products;
