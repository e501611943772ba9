//! XML from outside: no entities, and a limit on nesting and size.

use anyhow::{Result, anyhow, ensure};
use roxmltree::{Document, Node, ParsingOptions};

use crate::base::limits;

pub(crate) fn parse(text: &str) -> Result<Document<'_>> {
    check_size(text)?;
    let options = ParsingOptions { nodes_limit: limits::XML_NODES, ..ParsingOptions::default() };
    Document::parse_with_options(text.trim_start(), options).map_err(|error| match error {
        roxmltree::Error::NodesLimitReached => too_many_nodes(),
        _ => anyhow!("the XML cannot be read at {}", error.pos()),
    })
}

/// The parser recurses, so the depth is counted first. A tag inside a comment can only make the count too high.
fn check_size(text: &str) -> Result<()> {
    let mut depth = 0_usize;
    let mut elements = 0;
    for tag in text.split('<').skip(1).filter(|tag| !tag.starts_with(['?', '!'])) {
        if tag.starts_with('/') {
            depth = depth.saturating_sub(1);
            continue;
        }
        elements += 1;
        ensure!(elements <= limits::XML_NODES, too_many_nodes());
        if !tag.trim_end().ends_with("/>") {
            depth += 1;
        }
        ensure!(depth <= limits::XML_DEPTH, "the XML is nested more than {} deep", limits::XML_DEPTH);
    }
    Ok(())
}

fn too_many_nodes() -> anyhow::Error {
    anyhow!("the XML has more than the limit of {} nodes", limits::XML_NODES)
}

/// The elements under `node` with this name, in any namespace.
pub(crate) fn all<'a, 'input>(node: Node<'a, 'input>, name: &'a str) -> impl Iterator<Item = Node<'a, 'input>> {
    node.descendants().filter(move |found| found.is_element() && found.tag_name().name() == name)
}

/// The text of the first such element.
pub(crate) fn text<'a>(node: Node<'a, '_>, name: &'a str) -> Option<&'a str> {
    all(node, name).next()?.text().map(str::trim)
}

#[cfg(test)]
mod tests {
    #[test]
    fn too_many_elements_are_refused_by_name() {
        let text = format!("<a>{}</a>", "<a/>".repeat(crate::base::limits::XML_NODES as usize));
        assert!(super::parse(&text).unwrap_err().to_string().contains("limit of 4000000 nodes"));
    }
}
