//! Writing XML, and making any text safe to stand in XML, HTML or SVG.

use std::io;

use quick_xml::{
    Writer,
    events::{BytesDecl, BytesText, Event},
};

pub(super) type Xml = Writer<Vec<u8>>;

/// A whole document in UTF-8, whose root element is in `namespace`.
pub(super) fn document(
    root: &str,
    namespace: &str,
    content: impl FnOnce(&mut Xml) -> io::Result<()>,
) -> io::Result<Vec<u8>> {
    let mut xml = Writer::new(Vec::new());
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    xml.line_break()?;
    xml.create_element(root).with_attribute(("xmlns", namespace)).write_inner_content(content)?;
    xml.line_break()?;
    Ok(xml.into_inner())
}

pub(super) trait Elements {
    /// An element that holds only text, which may be anybody's.
    fn text(&mut self, name: &str, text: &str) -> io::Result<()>;
    /// An element that holds other elements.
    fn parent(&mut self, name: &str, content: impl FnOnce(&mut Xml) -> io::Result<()>) -> io::Result<()>;
    fn line_break(&mut self) -> io::Result<()>;
}

impl Elements for Xml {
    fn text(&mut self, name: &str, text: &str) -> io::Result<()> {
        // The library's own escaping lets through the characters that XML cannot hold.
        self.create_element(name).write_text_content(BytesText::from_escaped(escaped(text)))?;
        Ok(())
    }

    fn parent(&mut self, name: &str, content: impl FnOnce(&mut Xml) -> io::Result<()>) -> io::Result<()> {
        self.create_element(name).write_inner_content(content)?;
        Ok(())
    }

    fn line_break(&mut self) -> io::Result<()> {
        self.write_event(Event::Text(BytesText::new("\n")))
    }
}

/// Text as it must be written in HTML, SVG and XML. Characters that XML cannot hold are replaced.
pub(super) fn escaped(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '<' => safe.push_str("&lt;"),
            '>' => safe.push_str("&gt;"),
            '&' => safe.push_str("&amp;"),
            '"' => safe.push_str("&quot;"),
            '\'' => safe.push_str("&#39;"),
            '\0'..='\x08' | '\x0b' | '\x0c' | '\x0e'..='\x1f' | '\u{fffe}' | '\u{ffff}' => safe.push('\u{fffd}'),
            plain => safe.push(plain),
        }
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_and_what_xml_cannot_hold_is_replaced() {
        let written = document("a", "urn:test", |xml| xml.text("b", "</b><c d='\"'>&amp; é\0\x1b\u{ffff}")).unwrap();
        let written = String::from_utf8(written).unwrap();
        let read = roxmltree::Document::parse(&written).unwrap();
        let texts: Vec<_> = read.root_element().children().map(|child| child.text()).collect();
        assert_eq!(texts, [Some("</b><c d='\"'>&amp; é\u{fffd}\u{fffd}\u{fffd}")]);
    }
}
