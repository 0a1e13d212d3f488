//! What the store keeps of a session, and how much room that takes.
