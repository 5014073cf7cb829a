//! The text of the files that people edit, however their editor saved it.

/// Windows-1252 from 0x80 to 0x9f. The rest of it is Latin-1.
const WINDOWS: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

/// Reads UTF-8, UTF-16 or Windows-1252. Lines end in LF, and no byte order mark is left.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes),
        _ => Some(str::from_utf8(bytes).map_or_else(|_| windows(bytes), String::from)),
    };
    // DOS ends a file with Ctrl-Z, and joined files have a mark each.
    let text = text.map(|text| text.replace(['\u{1a}', '\u{feff}', '\u{200b}'], ""));
    let is_binary = |c: char| c.is_ascii_control() && !c.is_whitespace() && c != '\u{1b}';
    let text = text.filter(|text| !text.contains(is_binary));
    let text = text.ok_or("is not text in UTF-8 or UTF-16; save it as plain UTF-8")?;
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (pairs, []) = bytes.as_chunks() else { return None };
    char::decode_utf16(pairs.iter().copied().map(unit)).map(Result::ok).collect()
}

fn windows(bytes: &[u8]) -> String {
    let special = |byte: u8| WINDOWS.chars().nth(byte.checked_sub(0x80)?.into());
    bytes.iter().map(|&byte| special(byte).unwrap_or(byte.into())).collect()
}
