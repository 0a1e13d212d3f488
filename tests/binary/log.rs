//! The log that `TANDEM_LOG` asks for.
