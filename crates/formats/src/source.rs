//! Turns the bytes of a file into text with one kind of line end.

use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Diagnostic, limits};

/// The text of an input, and the name that diagnostics give it.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    /// Shared, as a file may be very large.
    text: Arc<String>,
}

impl Source {
    /// Takes text with LF, CRLF or CR line ends.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        let mut text = text.into();
        if text.contains('\r') {
            // CR CR LF is what a CRLF file becomes when it is written in text mode again.
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        }
        Self { name: name.into(), text: Arc::new(text) }
    }

    /// Takes UTF-8 or UTF-16, with or without a byte-order mark, or else Latin-1 with a warning.
    ///
    /// # Errors
    /// If the bytes are not text, or more than [`limits::FILE_BYTES`].
    pub fn decode(name: &str, bytes: &[u8], warnings: &mut Vec<Diagnostic>) -> Result<Self, Diagnostic> {
        if bytes.len() > limits::FILE_BYTES {
            return Err(Diagnostic::limit("bytes in a file", limits::FILE_BYTES).at(name, 0));
        }
        let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
            [1..=255, 0, ..] => (UTF_16LE, 0),
            [0, 1..=255, ..] => (UTF_16BE, 0),
            _ => (UTF_8, 0),
        });
        let bytes = &bytes[mark..];

        // encoding_rs first asks the CPU for its features, which is slow in a virtual machine.
        let decoded = if encoding == UTF_8 {
            str::from_utf8(bytes).ok().map(Into::into)
        } else {
            encoding.decode_without_bom_handling_and_without_replacement(bytes)
        };
        let source = match decoded {
            Some(text) => Self::new(name, text),
            None if encoding == UTF_8 => {
                let source = Self::new(name, WINDOWS_1252.decode_without_bom_handling(bytes).0);
                let line = source.first_line_with(|c| !c.is_ascii());
                warnings.push(Diagnostic::new("not UTF-8; read as Latin-1").at(name, line));
                source
            }
            None => return Err(Diagnostic::new("broken UTF-16 text").at(name, 0).help("save it as UTF-8")),
        };
        if source.text.contains('\0') {
            return Err(Diagnostic::new("not a text file: it holds a NUL character")
                .at(name, source.first_line_with(|c| c == '\0'))
                .help("expected KISS2 or BLIF, uncompressed, in UTF-8, UTF-16 or Latin-1"));
        }
        Ok(source)
    }

    fn first_line_with(&self, wanted: impl Fn(char) -> bool) -> u32 {
        (1..).zip(self.text.lines()).find(|(_, line)| line.contains(&wanted)).map_or(0, |(number, _)| number)
    }

    /// The name that diagnostics use.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The text, with LF line ends.
    pub fn text(&self) -> &str {
        &self.text
    }
}
