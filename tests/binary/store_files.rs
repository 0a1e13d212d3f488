//! Stores that are read-only, half copied, or another program's.
