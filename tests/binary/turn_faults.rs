//! Turns and teams in which a part fails.
