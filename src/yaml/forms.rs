//! The building blocks of the types that files are read into.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{Deserialize, Deserializer, Error, SeqAccess, Visitor};

use crate::diagnostic::{FileId, Origin};

// Newtype names by which these forms ask the decoder for more than serde's model has.
pub(super) const ITEMS: &str = "$items";
pub(super) const ORIGIN: &str = "$origin";
pub(super) const MAP_OR: &str = "$map_or";

/// Reads a type through its `FromStr`, whose error is the remedy, and describes it in the schemas.
macro_rules! text_form {
    ($type:ty, $json_type:tt, $description:literal) => {
        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                <&str as serde::Deserialize>::deserialize(deserializer)?.trim().parse().map_err(serde::de::Error::custom)
            }
        }

        impl schemars::JsonSchema for $type {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($type).into()
            }

            fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
                schemars::json_schema!({"description": $description, "type": $json_type})
            }
        }
    };
}
pub(crate) use text_form;

macro_rules! inline_schema {
    ([$($generics:tt)*] $type:ty, |$generator:pat_param| $schema:expr) => {
        impl<$($generics)*> JsonSchema for $type {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> Cow<'static, str> {
                std::any::type_name::<Self>().into()
            }

            fn json_schema($generator: &mut SchemaGenerator) -> Schema {
                $schema
            }
        }
    };
}

/// A whole number from `MIN` to `MAX`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
pub struct Whole<const MIN: u32, const MAX: u32>(pub u32);

pub type Version = Whole<1, 1>;

impl<'de, const MIN: u32, const MAX: u32> Deserialize<'de> for Whole<MIN, MAX> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let number = <&str>::deserialize(deserializer)?.trim().parse().ok().filter(|n| (MIN..=MAX).contains(n));
        number.map(Self).ok_or_else(|| Error::custom(format_args!("write a whole number from {MIN} to {MAX}")))
    }
}

inline_schema!([const MIN: u32, const MAX: u32] Whole<MIN, MAX>, |_| {
    json_schema!({"type": "integer", "minimum": MIN, "maximum": MAX})
});

/// A value that knows where it was written.
#[derive(Clone, Debug, Default)]
pub struct Located<T> {
    pub value: T,
    pub origin: Origin,
    /// Part of it was refused and left out, so what it lacks proves nothing.
    pub damaged: bool,
}

impl<T> Deref for Located<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

struct Reader<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for Reader<Located<T>> {
    type Value = Located<T>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a value and its position")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut parts: A) -> Result<Self::Value, A::Error> {
        let value = parts.next_element()?.ok_or_else(|| Error::invalid_length(0, &self))?;
        let [file, node, damaged]: [u32; 3] = parts.next_element()?.ok_or_else(|| Error::invalid_length(1, &self))?;
        Ok(Located { value, origin: Origin::new(FileId(file), node), damaged: damaged != 0 })
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Located<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_newtype_struct(ORIGIN, Reader::<Self>(PhantomData))
    }
}

inline_schema!([T: JsonSchema] Located<T>, |generator| generator.subschema_for::<T>());

/// A long list, in which one item's errors cost no work on the others.
#[derive(Clone, Debug)]
pub struct Items<T> {
    pub list: Vec<Located<T>>,
    /// Some item was refused whole, so a name that is not in the list may still be in the file.
    pub has_gaps: bool,
}

impl<T> Default for Items<T> {
    fn default() -> Self {
        Self { list: Vec::new(), has_gaps: false }
    }
}

/// The decoder logs each error and strikes out its cause, so asking again always makes progress.
pub(super) fn read_items<'de, T: Deserialize<'de>>(mut items: impl SeqAccess<'de>) -> Items<T> {
    let length = items.size_hint().unwrap_or_default();
    let mut list = Vec::with_capacity(length);
    list.extend(std::iter::from_fn(|| items.next_element().transpose()).flatten());
    Items { has_gaps: list.len() < length, list }
}

impl<'de, T: Deserialize<'de>> Visitor<'de> for Reader<Items<T>> {
    type Value = Items<T>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Self::Value, A::Error> {
        Ok(read_items(items))
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Items<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_newtype_struct(ITEMS, Reader::<Self>(PhantomData))
    }
}

inline_schema!([T: JsonSchema] Items<T>, |generator| generator.subschema_for::<Vec<T>>());

/// A field with a long form, which is a mapping, and a short form, which is not.
#[derive(Clone, Debug)]
pub enum MapOr<M, S> {
    Map(M),
    Short(S),
}

impl<'de, M: Deserialize<'de>, S: Deserialize<'de>> Visitor<'de> for Reader<MapOr<M, S>> {
    type Value = MapOr<M, S>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a mapping or a value")
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, mapping: D) -> Result<Self::Value, D::Error> {
        M::deserialize(mapping).map(MapOr::Map)
    }

    fn visit_some<D: Deserializer<'de>>(self, other: D) -> Result<Self::Value, D::Error> {
        S::deserialize(other).map(MapOr::Short)
    }
}

impl<'de, M: Deserialize<'de>, S: Deserialize<'de>> Deserialize<'de> for MapOr<M, S> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_newtype_struct(MAP_OR, Reader::<Self>(PhantomData))
    }
}

inline_schema!([M: JsonSchema, S: JsonSchema] MapOr<M, S>, |generator| {
    json_schema!({"anyOf": [generator.subschema_for::<S>(), generator.subschema_for::<M>()]})
});

/// A value that lies over another, which shows through wherever this one is silent.
pub trait Layer {
    fn inherit(&mut self, below: &Self);
}

impl<T: Layer + Clone> Layer for Option<T> {
    fn inherit(&mut self, below: &Self) {
        match (self.as_mut(), below) {
            (Some(above), Some(below)) => above.inherit(below),
            (None, Some(_)) => self.clone_from(below),
            _ => {}
        }
    }
}

impl<T: Layer> Layer for Box<T> {
    fn inherit(&mut self, below: &Self) {
        T::inherit(self, below);
    }
}

impl<T: Layer> Layer for Located<T> {
    fn inherit(&mut self, below: &Self) {
        self.value.inherit(below);
        self.origin = self.origin.over(below.origin);
        self.damaged |= below.damaged;
    }
}

impl<K: Ord + Clone, T: Layer + Clone> Layer for BTreeMap<K, T> {
    fn inherit(&mut self, below: &Self) {
        for (key, value) in below {
            self.entry(key.clone()).and_modify(|above| above.inherit(value)).or_insert_with(|| value.clone());
        }
    }
}

/// Implements [`Layer`]. The optional fields before the `;` are taken whole, and those after it are
/// layers in their turn. Every field must be named, so that a new one cannot be forgotten.
macro_rules! layered {
    ($type:ident: $($whole:ident)* ; $($nested:ident)* $(; $($own:ident)*)?) => {
        impl $crate::yaml::Layer for $type {
            fn inherit(&mut self, below: &Self) {
                let $type { $($whole,)* $($nested,)* $($($own: _,)*)? } = self;
                $(if $whole.is_none() { $whole.clone_from(&below.$whole); })*
                $($crate::yaml::Layer::inherit($nested, &below.$nested);)*
            }
        }
    };
}
pub(crate) use layered;
