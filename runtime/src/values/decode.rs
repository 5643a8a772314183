//! From the bytes of a file, as some editor saved it, to text.

/// A byte that is not part of any character becomes this private-use character plus the byte.
const STRAY_BYTES: u32 = 0x10_ff00;

/// Decodes UTF-8, UTF-16 or UTF-32, drops a byte-order mark, and makes every line end a line feed.
///
/// It never fails. A malformed byte leaves a stand-in, which the reader skips in a comment and reports elsewhere.
pub fn decode(bytes: &[u8]) -> String {
    // Without a mark, the wide encodings show in the zero bytes of the first character, which is nearly always ASCII.
    let (width, big_endian) = match *bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=0x7f, 0, 0, 0, ..] => (4, false),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0x7f, ..] => (4, true),
        [0xff, 0xfe, ..] => (2, false),
        [0xfe, 0xff, ..] => (2, true),
        [1..=0x7f, 0, ..] if mostly_zero(&bytes[1..]) => (2, false),
        [0, 1..=0x7f, ..] if mostly_zero(bytes) => (2, true),
        _ => (1, false),
    };
    let mut text = Lines { text: String::with_capacity(bytes.len() / width), last: None };
    if width == 1 {
        for chunk in bytes.utf8_chunks() {
            chunk.valid().chars().for_each(|c| text.push(c));
            chunk.invalid().iter().for_each(|&byte| text.push(stand_in(byte)));
        }
    } else {
        decode_wide(bytes, width, big_endian, &mut text);
    }
    text.text
}

/// Whether a good part of every second byte is zero, near the start.
fn mostly_zero(bytes: &[u8]) -> bool {
    let sample = &bytes[..bytes.len().min(256)];
    8 * sample.chunks(2).filter(|unit| unit[0] == 0).count() >= sample.len()
}

fn decode_wide(mut bytes: &[u8], width: usize, big_endian: bool, text: &mut Lines) {
    let unit = |bytes: &[u8]| {
        let bytes = bytes.get(..width)?;
        Some((0..width).fold(0, |unit, at| unit << 8 | u32::from(bytes[if big_endian { at } else { width - 1 - at }])))
    };
    while let Some(first) = unit(bytes) {
        let (code, units) = match (first, unit(&bytes[width..])) {
            (0xd800..=0xdbff, Some(low @ 0xdc00..=0xdfff)) => (0x1_0000 + ((first & 0x3ff) << 10 | low & 0x3ff), 2),
            _ => (first, 1),
        };
        text.push(char::from_u32(code).unwrap_or(stand_in(0xff)));
        bytes = &bytes[units * width..];
    }
    if !bytes.is_empty() {
        text.push(stand_in(0xff));
    }
}

struct Lines {
    text: String,
    last: Option<char>,
}

impl Lines {
    #[inline(never)]
    fn push(&mut self, c: char) {
        match (self.last.replace(c), c) {
            (None, '\u{feff}') | (Some('\r'), '\n') => {}
            (_, '\r') => self.text.push('\n'),
            _ => self.text.push(c),
        }
    }
}

fn stand_in(byte: u8) -> char {
    char::from_u32(STRAY_BYTES + u32::from(byte)).unwrap_or(char::MAX)
}

/// The malformed byte that `c` stands in for, if it does.
pub fn stray_byte(c: char) -> Option<u8> {
    if u32::from(c) >= STRAY_BYTES + 0x80 { Some(c as u8) } else { None }
}
