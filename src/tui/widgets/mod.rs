//! The parts that screens are made of.
//!
//! `picker`, `dialog`, `form_dialog` and `pager` are pop-ups. `editor`, `form` and `transcript`
//! keep state and take input inside a screen. The rest turn text and values into lines, or draw
//! those.

pub mod dialog;
pub mod editor;
pub mod form;
pub mod form_dialog;
pub mod frame;
mod highlight;
pub mod line_cache;
pub mod markdown;
pub mod pager;
pub mod picker;
pub mod table;
pub mod transcript;
pub mod value;
pub mod wrap;
