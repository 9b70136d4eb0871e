//! The library's one error type.

use std::fmt::{self, Display};

/// The result of anything in riftscan that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The options contradict each other, are out of range, or would have no effect.
    Usage,
    /// The data cannot be understood.
    Input,
    /// A file or folder cannot be read or written.
    Io,
    /// The GPU or another part of the machine failed.
    Machine,
    /// The GPU and the CPU disagree.
    Parity,
    /// The [`Monitor`](crate::Monitor) asked the run to stop.
    Cancelled,
}

/// A failure, as one line that names its cause and its place.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}", Printable(message))]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

impl Error {
    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, message: message.to_string() }
    }

    pub(crate) fn usage(message: impl Display) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    pub(crate) fn input(message: impl Display) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn io(place: impl Display, cause: impl Display) -> Self {
        Self::new(ErrorKind::Io, format!("{place}: {cause}"))
    }

    pub(crate) fn machine(message: impl Display) -> Self {
        Self::new(ErrorKind::Machine, message)
    }

    /// Puts a file or a series in front of the message.
    pub(crate) fn at(self, place: impl Display) -> Self {
        Self::new(self.kind, format!("{place}: {}", self.message))
    }
}

/// Fails with the first complaint about the options that holds.
pub(crate) fn refuse(complaints: impl IntoIterator<Item = (bool, impl Display)>) -> Result<()> {
    complaints.into_iter().find(|(holds, _)| *holds).map_or(Ok(()), |(_, complaint)| Err(Error::usage(complaint)))
}

/// Shows users' text with control characters escaped, so that it cannot steer a terminal.
pub(crate) struct Printable<'a>(pub &'a str);

impl Display for Printable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::with_capacity(self.0.len());
        for c in self.0.chars() {
            let reorders_text = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
            if c.is_control() || reorders_text {
                text.extend(c.escape_default());
            } else {
                text.push(c);
            }
        }
        f.pad(&text)
    }
}
