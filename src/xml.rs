//! XML as routers send it: read by local names, and with patience for an element that is never closed.

use std::fmt;

use quick_xml::escape::{escape, unescape};
use quick_xml::events::Event;

const DEEPEST: usize = 200;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Element {
    pub name: String,
    pub text: String,
    pub children: Vec<Element>,
    /// Only those with no namespace, so that elements that mean the same are equal.
    pub attributes: Vec<(String, String)>,
    /// The comment that stood just before it.
    pub comment: String,
}

impl Element {
    /// A nameless element that holds everything in the text.
    pub fn parse(text: &str) -> Result<Self, String> {
        // The reader would skip a byte-order mark without counting it.
        let text = text.trim_start_matches('\u{feff}');
        let mut reader = quick_xml::Reader::from_str(text);
        reader.config_mut().check_end_names = false;
        reader.config_mut().expand_empty_elements = true;
        let (mut open, mut comment) = (vec![Self::default()], String::new());
        let close = |open: &mut Vec<Self>, down_to: usize| {
            while open.len() > down_to.max(1) {
                let Some(mut done) = open.pop() else { break };
                done.text = done.text.trim().into();
                open.last_mut().into_iter().for_each(|parent| parent.children.push(std::mem::take(&mut done)));
            }
        };
        loop {
            let start = reader.buffer_position() as usize;
            let event = reader.read_event().map_err(|error| format!("the XML is broken at byte {start}: {error}"))?;
            let written = text.get(start..reader.buffer_position() as usize).unwrap_or_default();
            let name = || {
                let tag = written
                    .trim_start_matches(['<', '/'])
                    .split([' ', '\t', '\r', '\n', '/', '>'])
                    .next()
                    .unwrap_or_default();
                tag.rsplit(':').next().unwrap_or_default().to_owned()
            };
            let depth = open.len();
            let Some(current) = open.last_mut() else { break };
            match event {
                Event::Start(_) if depth > DEEPEST => return Err(format!("the XML is nested over {DEEPEST} deep")),
                Event::Start(tag) => {
                    let attributes =
                        tag.attributes().flatten().map(|one| (one.key.0.to_string(), one.value.to_string()));
                    let attributes = attributes.filter(|(key, _)| key != "xmlns" && !key.contains(':'));
                    let (attributes, comment) = (attributes.collect(), std::mem::take(&mut comment));
                    open.push(Self { name: name(), attributes, comment, ..Self::default() })
                }
                // The end of an empty element takes up no text of its own.
                Event::End(_) if written.is_empty() => close(&mut open, depth - 1),
                Event::End(_) => {
                    let position = open.iter().rposition(|element| element.name == name());
                    close(&mut open, position.unwrap_or(depth));
                }
                Event::Text(_) | Event::GeneralRef(_) => current.text += &unescape(written).unwrap_or(written.into()),
                Event::CData(_) => current.text += written.trim_start_matches("<![CDATA[").trim_end_matches("]]>"),
                Event::Comment(_) => comment = written.trim_start_matches("<!--").trim_end_matches("-->").trim().into(),
                Event::Eof if depth > 1 => return Err(format!("the XML ends inside <{}>", current.name)),
                Event::Eof => break,
                _ => {}
            }
        }
        Ok(open.swap_remove(0))
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// Every element of this name, at any depth.
    pub fn find(&self, name: &str) -> Vec<&Self> {
        self.children.iter().flat_map(|child| if child.name == name { vec![child] } else { child.find(name) }).collect()
    }

    /// The text of the first element of this name, at any depth.
    pub fn text_of(&self, name: &str) -> Option<&str> {
        self.find(name).first().map(|element| element.text.as_str())
    }
}

/// On one line, or indented with `{:#}`.
impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { name, text, children, .. } = self;
        if !f.alternate() || children.is_empty() {
            write!(f, "<{name}>{}", escape(text.as_str()))?;
            children.iter().try_for_each(|child| write!(f, "{child}"))?;
        } else {
            writeln!(f, "<{name}>")?;
            children
                .iter()
                .try_for_each(|child| format!("{child:#}").lines().try_for_each(|line| writeln!(f, "  {line}")))?;
        }
        write!(f, "</{name}>")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_local_names_entities_and_unclosed_elements() {
        let xml =
            Element::parse("\u{feff}<!-- hi --><nc:a xmlns:nc=\"x\"><b>\n1 &lt; 2&#33; </b><open><nc:ok/></nc:a>")
                .unwrap();
        assert_eq!(xml.children[0].to_string(), "<a><b>1 &lt; 2!</b><open><ok></ok></open></a>");
        assert_eq!(xml.children[0].comment, "hi");
        assert_eq!(Element::parse("<a><b>").unwrap_err(), "the XML ends inside <b>");
    }
}
