//! The parts that screens are made of.

pub mod dialog;
pub mod editor;
pub mod form;
pub mod form_dialog;
pub mod frame;
mod highlight;
pub mod markdown;
pub mod pager;
pub mod picker;
pub mod table;
pub mod transcript;
pub mod value;
pub mod wrap;
