//! A serde deserializer over a [`Tree`] that carries on past errors.
//!
//! Serde stops at a value's first error. So the offending node is logged and struck out, and the enclosing
//! list item is decoded again without it, until the item is whole or is struck out itself.
//!
//! Scalars have no type of their own: `no`, `010` and `65000:10` are whatever the field says they are.

use std::cell::{Cell, RefCell};
use std::iter::Peekable;

use rustc_hash::FxHashSet;
use serde::de::value::{BorrowedStrDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, IntoDeserializer, Visitor};

use super::error::{Error, Fault};
use super::forms::{ITEMS, Located, MAP_OR, ORIGIN};
use super::tree::{Entries, Kind, NodeRef, Tree};
use crate::diagnostic::{Code, Diagnostic};

/// Each error costs one more pass over its item, so a hopeless item is given up.
const MOST_ERRORS_IN_AN_ITEM: u32 = 100;

/// Every document of the file that has a value. What was refused is left out of it, and is in `problems`.
pub fn decode<T: DeserializeOwned>(tree: &Tree, problems: &mut Vec<Diagnostic>) -> Vec<Located<T>> {
    let log = Log { tree, problems: RefCell::default(), struck: RefCell::default(), skips: Cell::new(0) };
    let documents = tree.documents().filter(|node| tree.kind(*node) != Kind::Null && log.knows_version(*node));
    let values = super::forms::read_items(Sequence::new(&log, documents.collect::<Vec<_>>().into_iter(), true)).list;
    problems.append(&mut log.problems.take());
    values
}

struct Log<'a> {
    tree: &'a Tree,
    problems: RefCell<Vec<Diagnostic>>,
    struck: RefCell<FxHashSet<NodeRef>>,
    /// How often a struck-out node was passed over, which tells a damaged item from a whole one.
    skips: Cell<u32>,
}

impl Log<'_> {
    fn strike(&self, node: NodeRef, problem: impl FnOnce() -> Option<Diagnostic>) {
        self.skips.set(self.skips.get().wrapping_add(1));
        if self.struck.borrow_mut().insert(node) {
            self.problems.borrow_mut().extend(problem());
        }
    }

    fn skips(&self, node: NodeRef) -> bool {
        let is_struck = self.struck.borrow().contains(&node);
        self.skips.set(self.skips.get().wrapping_add(is_struck.into()));
        is_struck
    }

    /// A file from a later release would give a heap of misleading errors, so it gives this one.
    fn knows_version(&self, document: NodeRef) -> bool {
        let Some(node) = self.tree.get(document, "version") else { return true };
        let Some(version) = self.tree.text(node).filter(|version| *version != "1") else { return true };
        let message = format!("this file is version {}, and this segue reads version 1", version.escape_debug());
        self.strike(node, || Some(Diagnostic::new(Code::Version, message).at(self.tree.place(node))));
        false
    }
}

#[derive(Clone, Copy)]
struct Decoder<'a> {
    log: &'a Log<'a>,
    node: NodeRef,
}

impl<'a> Decoder<'a> {
    fn decode<S: DeserializeSeed<'a>>(self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(self).map_err(|error| Error { node: error.node.or(Some(self.node)), ..error })
    }

    fn kind(self) -> Kind {
        self.log.tree.kind(self.node)
    }

    fn text(self, wanted: &'static str) -> Result<&'a str, Error> {
        Ok(self.log.tree.text(self.node).ok_or(Fault::Shape(wanted))?)
    }

    fn sequence(self, recovers: bool) -> Sequence<'a, impl Iterator<Item = NodeRef> + Clone> {
        Sequence::new(self.log, self.log.tree.items(self.node), recovers)
    }

    fn mapping(self, fields: Option<&'static [&'static str]>) -> Result<Mapping<'a>, Error> {
        if self.kind() != Kind::Mapping {
            return Err(Fault::Shape("a mapping of keys to values").into());
        }
        Ok(Mapping { log: self.log, entries: self.log.tree.entries(self.node), next: 0, fields })
    }
}

macro_rules! whole_numbers {
    ($($method:ident $visit:ident $type:ty,)*) => {$(
        fn $method<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
            let remedy = |_| Fault::Value(format!("write a whole number from {} to {}", <$type>::MIN, <$type>::MAX));
            visitor.$visit(self.text("a whole number")?.parse().map_err(remedy)?)
        }
    )*};
}

impl<'a> Deserializer<'a> for Decoder<'a> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_borrowed_str(self.text("a single value")?)
    }

    serde::forward_to_deserialize_any! {
        <W: Visitor<'a>> i8 i16 i64 f32 char str string bytes byte_buf unit unit_struct tuple_struct identifier
    }

    whole_numbers! {
        deserialize_u8 visit_u8 u8,
        deserialize_u16 visit_u16 u16,
        deserialize_u32 visit_u32 u32,
        deserialize_u64 visit_u64 u64,
        deserialize_i32 visit_i32 i32,
    }

    fn deserialize_f64<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        let number = self.text("a number")?.parse().ok().filter(|number: &f64| number.is_finite());
        visitor.visit_f64(number.ok_or(Fault::Shape("a number"))?)
    }

    fn deserialize_bool<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.text("true or false")?.to_ascii_lowercase().as_str() {
            "true" | "yes" | "on" => visitor.visit_bool(true),
            "false" | "no" | "off" => visitor.visit_bool(false),
            _ => Err(Fault::Shape("true or false").into()),
        }
    }

    /// An empty value is refused: `src:` with its prefix forgotten must not come to mean any source.
    fn deserialize_option<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.kind() == Kind::Null { Err(Fault::Shape("a value").into()) } else { visitor.visit_some(self) }
    }

    fn deserialize_ignored_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    fn deserialize_newtype_struct<V: Visitor<'a>>(self, name: &'static str, visitor: V) -> Result<V::Value, Error> {
        match name {
            ITEMS => visitor.visit_seq(self.sequence(true)),
            ORIGIN => visitor.visit_seq(Whereabouts { decoder: self, step: 0, skips_before: self.log.skips.get() }),
            MAP_OR if self.kind() != Kind::Mapping => visitor.visit_some(self),
            _ => visitor.visit_newtype_struct(self),
        }
    }

    fn deserialize_seq<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_seq(self.sequence(false))
    }

    fn deserialize_tuple<V: Visitor<'a>>(self, length: usize, visitor: V) -> Result<V::Value, Error> {
        let mut items = self.log.tree.items(self.node);
        if self.log.tree.items(self.node).count() != length {
            Err(Fault::Value(format!("write a list of {length} values")).into())
        } else if items.any(|item| self.log.skips(item)) {
            Err(Fault::Reported.into())
        } else {
            self.deserialize_seq(visitor)
        }
    }

    fn deserialize_map<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_map(self.mapping(None)?)
    }

    fn deserialize_struct<V: Visitor<'a>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_map(self.mapping(Some(fields))?)
    }

    fn deserialize_enum<V: Visitor<'a>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let text = self.log.tree.text(self.node).unwrap_or_default();
        let variant = variants.iter().find(|variant| variant.eq_ignore_ascii_case(text));
        visitor.visit_enum(BorrowedStrDeserializer::new(variant.ok_or(Fault::Choice(variants))?))
    }
}

struct Sequence<'a, I: Iterator> {
    log: &'a Log<'a>,
    items: Peekable<I>,
    /// Whether the caller asks again after an error, to get the same item without its offending node.
    recovers: bool,
    errors_in_item: u32,
}

impl<'a, I: Iterator<Item = NodeRef>> Sequence<'a, I> {
    fn new(log: &'a Log<'a>, items: I, recovers: bool) -> Self {
        Self { log, items: items.peekable(), recovers, errors_in_item: 0 }
    }
}

impl<'a, I: Iterator<Item = NodeRef> + Clone> de::SeqAccess<'a> for Sequence<'a, I> {
    type Error = Error;

    fn size_hint(&self) -> Option<usize> {
        Some(self.items.clone().count())
    }

    fn next_element_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        while self.items.next_if(|item| self.log.skips(*item)).is_some() {
            self.errors_in_item = 0;
        }
        let Some(&node) = self.items.peek() else { return Ok(None) };
        match (Decoder { log: self.log, node }).decode(seed) {
            Err(error) if self.recovers => {
                let culprit = error.node.unwrap_or(node);
                self.log.strike(culprit, || error.fault.diagnostic(self.log.tree, culprit));
                self.errors_in_item += 1;
                if self.errors_in_item == MOST_ERRORS_IN_AN_ITEM {
                    self.log.strike(node, || None);
                }
                Err(Fault::Reported.into())
            }
            result => {
                self.items.next();
                self.errors_in_item = 0;
                result.map(Some)
            }
        }
    }
}

struct Mapping<'a> {
    log: &'a Log<'a>,
    entries: Entries,
    next: usize,
    fields: Option<&'static [&'static str]>,
}

impl Mapping<'_> {
    fn fault_in_key(&self, key: NodeRef, earlier: &[(NodeRef, NodeRef)]) -> Option<Diagnostic> {
        let tree = self.log.tree;
        let text = tree.text(key).unwrap_or_default();
        let problem = if let Some(fields) = self.fields.filter(|fields| !fields.contains(&text)) {
            Diagnostic::new(Code::UnknownKey, format!("unknown key `{}`", text.escape_debug())).suggest(text, fields)
        } else {
            let (first, _) = earlier.iter().find(|entry| tree.text(entry.0) == Some(text))?;
            Diagnostic::new(Code::RepeatedKey, format!("`{}` is given twice", text.escape_debug()))
                .related(tree.place(*first), "first here")
        };
        Some(problem.at(tree.place(key)))
    }
}

impl<'a> de::MapAccess<'a> for Mapping<'a> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        while let Some(&(key, value)) = self.entries.get(self.next) {
            self.next += 1;
            if self.log.skips(key) || self.log.skips(value) {
                continue;
            }
            match self.fault_in_key(key, &self.entries[..self.next - 1]) {
                Some(problem) => self.log.strike(key, || Some(problem)),
                None => return Decoder { log: self.log, node: key }.decode(seed).map(Some),
            }
        }
        Ok(None)
    }

    fn next_value_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Result<S::Value, Error> {
        Decoder { log: self.log, node: self.entries[self.next - 1].1 }.decode(seed)
    }
}

/// What a [`Located`] is read from: the value, then its file, its node, and whether it lost anything.
struct Whereabouts<'a> {
    decoder: Decoder<'a>,
    step: u8,
    skips_before: u32,
}

impl<'a> de::SeqAccess<'a> for Whereabouts<'a> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        let Decoder { log, node } = self.decoder;
        self.step += 1;
        if self.step == 1 {
            return self.decoder.decode(seed).map(Some);
        }
        let facts = [log.tree.file.0, node, (log.skips.get() != self.skips_before).into()];
        seed.deserialize(SeqDeserializer::new(facts.into_iter().map(IntoDeserializer::into_deserializer))).map(Some)
    }
}
