//! The keys and numbers of a file, in either encoding.

use super::Fault;

#[derive(Clone, Copy, PartialEq)]
pub enum Encoding {
    /// One record a line, with `#` before a comment.
    Text,
    Binary {
        big_endian: bool,
        short_opcodes: bool,
        /// Whether counts and indices have 64 bits.
        wide_integers: bool,
    },
}

pub struct Source<'a> {
    bytes: &'a [u8],
    pub encoding: Encoding,
    at: usize,
    /// Where the last item began.
    mark: usize,
}

/// Whether a byte is white space within a line.
fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\r')
}

impl<'a> Source<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        Self { bytes, encoding: Encoding::Text, at: 0, mark: 0 }
    }

    pub fn remaining(&self) -> usize {
        self.bytes.len() - self.at
    }

    /// Whether a text file's last line holds data and has no line end.
    pub fn ends_abruptly(&self) -> bool {
        let last = self.bytes.rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
        let open = last.last().is_some_and(|&byte| !is_blank(byte)) && !last.contains(&b'#');
        self.encoding == Encoding::Text && open
    }

    /// A fault at the last item.
    #[cold]
    pub fn fault(&self, problem: impl std::fmt::Display) -> Fault {
        if self.encoding != Encoding::Text {
            return format!("byte {}: {problem}", self.mark);
        }
        let before = &self.bytes[..self.mark.min(self.bytes.len().saturating_sub(1))];
        format!("line {}: {problem}", 1 + before.iter().filter(|&&byte| byte == b'\n').count())
    }

    #[cold]
    pub fn truncated(&mut self, what: impl std::fmt::Display) -> Fault {
        self.mark = self.bytes.len();
        if self.bytes.contains(&b'\r') && !self.bytes.contains(&b'\n') {
            return self.fault("its lines end in CR alone; convert them to LF or CRLF");
        }
        self.fault(format_args!("the file ends before {what}; it is truncated, so write it again"))
    }

    #[cold]
    fn expected(&mut self, what: &str, found: &[u8]) -> Fault {
        if found.is_empty() && self.bytes[self.at..].iter().all(u8::is_ascii_whitespace) {
            return self.truncated(what);
        }
        match &found[..found.len().min(40)] {
            [] => self.fault(format_args!("expected {what}, but the line ends")),
            found => {
                let found = String::from_utf8_lossy(found);
                self.fault(format_args!("expected {what}, but found {found:?}"))
            }
        }
    }

    /// Moves to the next record, and says whether there is one.
    #[inline]
    pub fn has_record(&mut self) -> bool {
        while self.encoding == Encoding::Text {
            match self.bytes.get(self.at) {
                Some(b'#') => self.skip_line(),
                Some(&byte) if byte == b'\n' || is_blank(byte) => self.at += 1,
                _ => break,
            }
        }
        self.at < self.bytes.len()
    }

    /// The byte that begins a record.
    #[inline]
    pub fn key(&mut self, what: &str) -> Result<u8, Fault> {
        self.has_record();
        Ok(self.take::<1>(what)?[0])
    }

    /// Ends a record, after which only a comment may follow on its line.
    #[inline]
    pub fn end(&mut self) -> Result<(), Fault> {
        if self.encoding != Encoding::Text || self.bytes.get(self.at) == Some(&b'\n') {
            self.at += usize::from(self.encoding == Encoding::Text);
            return Ok(());
        }
        let mark = self.mark;
        match self.word() {
            [] => {
                self.mark = mark;
                self.skip_line();
                Ok(())
            }
            more => Err(self.expected("the end of the line", more)),
        }
    }

    pub fn skip_line(&mut self) {
        let length = self.bytes[self.at..].iter().position(|&byte| byte == b'\n');
        self.at += length.map_or(self.remaining(), |length| length + 1);
    }

    /// The next word of a text line, which is empty at its end.
    #[inline]
    fn word(&mut self) -> &'a [u8] {
        self.at += self.bytes[self.at..].iter().take_while(|&&byte| is_blank(byte)).count();
        let rest = &self.bytes[self.at..];
        let length = rest.iter().take_while(|&&b| !is_blank(b) && b != b'\n' && b != b'#').count();
        (self.mark, self.at) = (self.at, self.at + length);
        &rest[..length]
    }

    /// Whether a text line has another word.
    pub fn has_word(&mut self) -> bool {
        let before = (self.at, self.mark);
        let found = !self.word().is_empty();
        (self.at, self.mark) = before;
        found
    }

    /// N bytes, least significant first.
    #[inline]
    fn take<const N: usize>(&mut self, what: &str) -> Result<[u8; N], Fault> {
        let Some(mut taken) = self.bytes[self.at..].first_chunk::<N>().copied() else {
            return Err(self.truncated(what));
        };
        (self.mark, self.at) = (self.at, self.at + N);
        if matches!(self.encoding, Encoding::Binary { big_endian: true, .. }) {
            taken.reverse();
        }
        Ok(taken)
    }

    #[inline]
    pub fn integer(&mut self, what: &str) -> Result<i64, Fault> {
        match self.encoding {
            Encoding::Binary { wide_integers: true, .. } => self.take(what).map(i64::from_le_bytes),
            _ => self.long(what),
        }
    }

    /// An integer that has 32 bits in every binary file.
    #[inline]
    pub fn long(&mut self, what: &str) -> Result<i64, Fault> {
        if self.encoding != Encoding::Text {
            return Ok(i32::from_le_bytes(self.take(what)?).into());
        }
        let word = self.word();
        parse(word).ok_or_else(|| self.expected(what, word))
    }

    /// An integer that has 16 bits in a binary file.
    pub fn short(&mut self, what: &str) -> Result<i64, Fault> {
        match self.encoding {
            Encoding::Text => self.integer(what),
            Encoding::Binary { .. } => Ok(i16::from_le_bytes(self.take(what)?).into()),
        }
    }

    #[inline]
    pub fn opcode(&mut self) -> Result<i64, Fault> {
        let short = matches!(self.encoding, Encoding::Binary { short_opcodes: true, .. });
        if short { self.short("an opcode") } else { self.integer("an opcode") }
    }

    /// An index below `end`.
    #[inline]
    pub fn index(&mut self, what: &str, end: usize) -> Result<usize, Fault> {
        let index = self.integer(what)?;
        usize::try_from(index).ok().filter(|&index| index < end).ok_or_else(|| {
            self.fault(format_args!(
                "{what} is {index}, which is out of range: the header declares {end}, counted from 0"
            ))
        })
    }

    /// A number of items that are still to come, each of at least a byte.
    #[inline]
    pub fn count(&mut self, what: &str) -> Result<usize, Fault> {
        let count = self.integer(what)?;
        self.fitting(what, count)
    }

    #[inline]
    fn fitting(&self, what: &str, count: i64) -> Result<usize, Fault> {
        match usize::try_from(count) {
            Ok(count) if count <= self.remaining() => Ok(count),
            Ok(_) => Err(self.fault(format_args!(
                "{what} is {count}, but only {} bytes follow; the file is truncated or damaged",
                self.remaining()
            ))),
            Err(_) => Err(self.fault(format_args!("{what} is {count}, but cannot be negative"))),
        }
    }

    /// A number, which may be infinite.
    #[inline]
    pub fn real(&mut self, what: &str) -> Result<f64, Fault> {
        let value = if self.encoding == Encoding::Text {
            let word = self.word();
            parse(word).ok_or_else(|| self.expected(what, word))?
        } else {
            f64::from_le_bytes(self.take(what)?)
        };
        if value.is_nan() { Err(self.fault(format_args!("{what} is NaN"))) } else { Ok(value) }
    }

    #[inline]
    pub fn finite(&mut self, what: &str) -> Result<f64, Fault> {
        let value = self.real(what)?;
        if value.is_finite() {
            Ok(value)
        } else {
            Err(self.fault(format_args!("{what} is {value}")))
        }
    }

    /// The name that ends a record.
    pub fn name(&mut self) -> Result<&'a [u8], Fault> {
        if self.encoding == Encoding::Text {
            let name = self.word();
            self.skip_line();
            return Ok(name);
        }
        let length = self.long("the length of a name")?;
        let name = &self.bytes[self.at..][..self.fitting("the length of a name", length)?];
        self.at += name.len();
        Ok(name)
    }
}

#[inline]
fn parse<T: std::str::FromStr>(word: &[u8]) -> Option<T> {
    str::from_utf8(word).ok()?.parse().ok()
}
