//! Turns HTML into text, with bounds on the work that a page can cause.
//!
//! Parsing takes time that grows with the square of a page's depth, so it can be stopped between
//! any two blocks of input. Laying the text out cannot be stopped, so a page that is nested too
//! deeply for that is first flattened to its bare text.

use std::{
    io::{self, Read},
    rc::Rc,
    time::{Duration, Instant},
};

use html2text::{Element, Handle};

use crate::text::{Invalid, time};

/// Wide enough that a paragraph stays on one line.
const WIDTH: usize = 2000;
/// Browsers stop nesting at this depth too.
const MAX_DEPTH: usize = 512;
/// Each of these goes over all the lines inside it again, so far fewer may be nested.
const INDENTING: &[&str] = &[
    "blockquote",
    "dd",
    "h1",
    "h2",
    "h3",
    "h4",
    "h5",
    "h6",
    "ol",
    "table",
    "ul",
];
const MAX_INDENTS: usize = 24;
const INVISIBLE: &[&str] = &["head", "script", "style"];
/// In flattened text, these do not begin a line.
const INLINE: &[&str] = &["a", "b", "code", "em", "font", "i", "span", "strong", "u"];
const FILE_TIMEOUT: Duration = Duration::from_secs(60);

/// HTML could not be turned into text.
#[derive(Debug, thiserror::Error)]
#[error("the page cannot be read: {0}")]
pub struct HtmlError(html2text::Error);

/// The text of an HTML file. It blocks.
pub fn html_as_text(html: &str) -> Result<String, Invalid> {
    let started = Instant::now();
    let is_late = || started.elapsed() > FILE_TIMEOUT;

    match convert(html, &is_late) {
        Ok(text) => Ok(text),
        Err(_) if is_late() => Err(Invalid(format!(
            "the page cannot be read: {}",
            time::timed_out(FILE_TIMEOUT)
        ))),
        Err(error) => Err(Invalid(error.to_string())),
    }
}

/// Fails soon after `should_stop` holds. It blocks.
pub fn convert(html: &str, should_stop: &dyn Fn() -> bool) -> Result<String, HtmlError> {
    let converter = html2text::config::plain()
        .raw_mode(true)
        .allow_width_overflow();
    let input = StoppableInput {
        rest: html.as_bytes(),
        should_stop,
    };
    let page = converter.parse_html(input).map_err(HtmlError)?;

    if is_too_deep(&page.document) {
        let spare = converter.parse_html(&b"<br>"[..]).map_err(HtmlError)?;
        let line_break = last_leaf(&spare.document);
        let flat = flattened(&page.document, &line_break);
        page.document.children.replace(flat);
    }

    let tree = converter.dom_to_render_tree(&page).map_err(HtmlError)?;
    converter.render_to_string(tree, WIDTH).map_err(HtmlError)
}

struct StoppableInput<'a> {
    rest: &'a [u8],
    should_stop: &'a dyn Fn() -> bool,
}

impl Read for StoppableInput<'_> {
    fn read(&mut self, block: &mut [u8]) -> io::Result<usize> {
        if (self.should_stop)() {
            return Err(io::Error::other("it was stopped"));
        }
        self.rest.read(block)
    }
}

/// `None` for text, a comment, or the document itself.
fn tag(node: &Handle) -> Option<&str> {
    match &node.data {
        Element { name, .. } => Some(&name.local),
        _ => None,
    }
}

/// How deep a node lies.
#[derive(Clone, Copy, Default)]
struct Nesting {
    depth: usize,
    indents: usize,
}

fn is_too_deep(document: &Handle) -> bool {
    let mut pending = vec![(document.clone(), Nesting::default())];

    while let Some((node, mut nesting)) = pending.pop() {
        nesting.depth += 1;
        if tag(&node).is_some_and(|tag| INDENTING.contains(&tag)) {
            nesting.indents += 1;
        }
        if nesting.depth > MAX_DEPTH || nesting.indents > MAX_INDENTS {
            return true;
        }

        for child in node.children.borrow().iter() {
            pending.push((child.clone(), nesting));
        }
    }
    false
}

/// The visible text of `document` in order, with `line_break` between its blocks.
fn flattened(document: &Handle, line_break: &Handle) -> Vec<Handle> {
    let is_break = |node: &Handle| Rc::ptr_eq(node, line_break);
    let mut flat: Vec<Handle> = Vec::new();
    let mut pending: Vec<Handle> = document.children.borrow().iter().rev().cloned().collect();

    while let Some(node) = pending.pop() {
        if is_break(&node) {
            let is_line_empty = flat.last().is_none_or(is_break);
            if !is_line_empty {
                flat.push(node);
            }
            continue;
        }

        let children = node.children.take();
        match tag(&node) {
            None => flat.push(node.clone()),
            Some(tag) if INVISIBLE.contains(&tag) => {}
            Some(tag) if INLINE.contains(&tag) => pending.extend(children.into_iter().rev()),
            Some(_) => {
                pending.push(line_break.clone());
                pending.extend(children.into_iter().rev());
                pending.push(line_break.clone());
            }
        }
    }
    flat
}

fn last_leaf(document: &Handle) -> Handle {
    let mut node = document.clone();
    loop {
        let last_child = node.children.borrow().last().cloned();
        match last_child {
            Some(child) => node = child,
            None => return node,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    const SMALL_STACK: usize = 512 << 10;

    fn on_a_small_stack(html: String) -> String {
        let thread = std::thread::Builder::new().stack_size(SMALL_STACK);
        let converting = thread.spawn(move || html_as_text(&html)).unwrap();
        converting.join().unwrap().unwrap()
    }

    #[test]
    fn an_ordinary_page_keeps_its_layout() {
        let text = html_as_text("<h1>Fish</h1><ul><li>cod</li></ul>").unwrap();
        assert_eq!(text, "# Fish\n* cod\n");
    }

    #[test]
    fn a_page_that_is_too_deep_gives_its_bare_text() {
        let inside = "<p>a <b>b</b></p>c<script>hidden()</script>";
        let text = on_a_small_stack("<blockquote>".repeat(1000) + inside);

        assert_eq!(text, "a b\nc\n");
    }

    #[test]
    fn no_depth_overflows_a_small_stack() {
        for opening in ["<div>", "<span>", "<em>", "<ul><li>", "<table><tr><td>"] {
            for depth in [MAX_INDENTS, MAX_DEPTH - 10, 2 * MAX_DEPTH] {
                let text = on_a_small_stack(opening.repeat(depth) + "core");
                assert!(text.contains("core"), "{depth} of {opening}");
            }
        }
    }

    #[test]
    fn parsing_stops_in_the_middle_when_it_is_told_to() {
        let checks = Cell::new(0);
        let should_stop = || {
            checks.set(checks.get() + 1);
            checks.get() > 1
        };

        assert!(convert(&"<p>text</p>".repeat(10_000), &should_stop).is_err());
        assert_eq!(checks.get(), 2);
    }
}
