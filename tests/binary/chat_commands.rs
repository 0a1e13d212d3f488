//! The arguments of the chat's commands.
