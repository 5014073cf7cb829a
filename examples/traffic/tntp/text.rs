//! From the bytes of a file to its text, however it was saved.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::{Error, file_error};

const MAX_BYTES: u64 = 256 << 20;

pub fn read_text(path: &Path) -> Result<String, Error> {
    let unreadable = |error| file_error(path, format!("cannot be read: {error}"));
    let file = File::open(path).map_err(unreadable)?;
    let stated = file.metadata().map_err(unreadable)?.len();
    let mut bytes = Vec::new();
    if stated <= MAX_BYTES {
        // A pipe states no length, so the reading is limited too.
        file.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    }
    if stated.max(bytes.len() as u64) > MAX_BYTES {
        return Err(file_error(
            path,
            format!("is larger than the limit of {} MiB", MAX_BYTES >> 20),
        ));
    }
    Ok(decode(&bytes))
}

/// The text of a file, with `\n` for its line ends.
///
/// The data is ASCII, so a legacy code page matters only in comments and need not be guessed. For
/// the same reason UTF-16 without a byte-order mark shows by its zero bytes.
pub fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
        String::from_utf16_lossy(&units)
    };
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=0xFF, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0xFF, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    // Byte-order marks, zero-width spaces and the end-of-file mark of DOS are invisible to users.
    text.replace("\r\n", "\n").replace('\r', "\n").replace(['\u{FEFF}', '\u{200B}', '\u{1A}'], "")
}
