//! Tools and hooks that fail, hang or panic.
