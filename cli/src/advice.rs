//! The settings in the libraries' messages, spelt as flags.

use std::borrow::Cow;
use std::io::{self, Write};

use lstmcert_engine::setting;

/// `message`, with each of its settings as a flag.
pub fn with_flags(message: &str) -> Cow<'_, str> {
    setting::spell(message, |mention| {
        let space = if mention.has_value { " " } else { "" };
        format!("--{}{space}", mention.setting.name().replace('_', "-"))
    })
}

/// Spells the settings in a stream, each of whose writes is a whole text. Those of JSON are.
pub(crate) struct WithFlags<W>(pub(crate) W);

impl<W: Write> Write for WithFlags<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match str::from_utf8(bytes) {
            Ok(text) if !text.is_ascii() => self.0.write_all(with_flags(text).as_bytes())?,
            _ => self.0.write_all(bytes)?,
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
