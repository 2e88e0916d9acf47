//! Reads YAML into typed values, and gives every problem in a file rather than the first.
//!
//! A file is parsed once into a [`Tree`] that keeps positions. Types are decoded from it with serde, and
//! the tree stays, so that a problem found much later can still point at its field.

mod decode;
mod error;
mod forms;
mod item;
mod schema;
mod syntax;
mod tree;
mod write;

pub use decode::decode;
pub use forms::{Items, Layer, Located, MapOr, Version, Whole};
pub(crate) use forms::{layered, text_form};
pub use item::Item;
pub use schema::schema;
pub use tree::Tree;
pub use write::write;

#[cfg(test)]
mod tests;
