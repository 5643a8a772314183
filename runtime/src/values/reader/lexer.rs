//! From text to tokens.

use super::super::decode::stray_byte;
use super::super::numeral::{self, Numeral};
use super::super::raw::Value;
use super::ReadError;
use std::ops::Range;

/// The first name of a character is the one that is printed.
pub const CHARACTER_NAMES: &[(&str, char)] = &[
    ("space", ' '),
    ("newline", '\n'),
    ("tab", '\t'),
    ("return", '\r'),
    ("null", '\0'),
    ("alarm", '\x07'),
    ("backspace", '\x08'),
    ("delete", '\x7f'),
    ("escape", '\x1b'),
    ("nul", '\0'),
    ("esc", '\x1b'),
    ("linefeed", '\n'),
    ("page", '\x0c'),
];

/// The letters that follow a backslash, and what they stand for.
pub const STRING_ESCAPES: &[(char, char)] = &[('n', '\n'), ('t', '\t'), ('r', '\r'), ('a', '\x07'), ('b', '\x08')];

pub enum Token {
    Atom(Value),
    Open(Opener),
    Close(char),
    Dot,
    End,
}

/// A token that needs data after it.
#[derive(Clone, Copy)]
pub enum Opener {
    /// With the bracket that closes it.
    List(char),
    Vector,
    Bytevector,
    /// With the symbol that it stands for.
    Abbreviation(&'static str),
    Comment,
}

pub struct Lexer<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Lexer<'a> {
        // Control-Z ends the files of some old editors.
        let text = text.strip_suffix("\x1a").unwrap_or(text);
        let mut lexer = Lexer { text, at: 0 };
        lexer.eat("\u{feff}");
        // A script's first line, then the line with which Racket names a language.
        for marker in &["#!", "#lang "] {
            if !text[lexer.at..].starts_with("#!fold-case") && lexer.eat(marker) {
                lexer.skip_line();
            }
        }
        lexer
    }

    pub fn next_token(&mut self) -> Result<(Token, Range<usize>), ReadError> {
        loop {
            let start = self.at;
            let Some(c) = self.bump() else { return Ok((Token::End, start..start)) };
            let token = match c {
                _ if is_space(c) => continue,
                ';' => {
                    self.skip_line();
                    continue;
                }
                '#' if self.eat("|") => {
                    self.skip_block_comment(start)?;
                    continue;
                }
                '#' => self.after_hash(start)?,
                '(' => Token::Open(Opener::List(')')),
                '[' => Token::Open(Opener::List(']')),
                ')' | ']' => Token::Close(c),
                '\'' => Token::Open(Opener::Abbreviation("quote")),
                '`' => Token::Open(Opener::Abbreviation("quasiquote")),
                ',' => Token::Open(Opener::Abbreviation(if self.eat("@") { "unquote-splicing" } else { "unquote" })),
                '"' => Token::Atom(Value::string(&self.delimited(start, c)?)),
                '|' => Token::Atom(Value::symbol(&self.delimited(start, c)?)),
                _ => {
                    self.at = start;
                    match self.word(start)? {
                        "." => Token::Dot,
                        word => Token::Atom(self.number(start)?.unwrap_or_else(|| Value::symbol(word))),
                    }
                }
            };
            return Ok((token, start..self.at));
        }
    }

    #[inline(never)]
    fn peek(&self) -> Option<char> {
        self.text[self.at..].chars().next()
    }

    #[inline(never)]
    fn bump(&mut self) -> Option<char> {
        let c = self.peek()?;
        self.at += c.len_utf8();
        Some(c)
    }

    #[inline(never)]
    fn eat(&mut self, expected: &str) -> bool {
        let found = self.text.as_bytes()[self.at..].starts_with(expected.as_bytes());
        self.at += if found { expected.len() } else { 0 };
        found
    }

    #[cold]
    #[inline(never)]
    fn error(&self, start: usize, message: &str, help: &str) -> ReadError {
        ReadError::new(start..self.at, message, help)
    }

    fn skip_line(&mut self) {
        while !matches!(self.bump(), None | Some('\n' | '\r')) {}
    }

    fn skip_block_comment(&mut self, start: usize) -> Result<(), ReadError> {
        let mut depth = 1usize;
        while depth > 0 {
            if self.eat("|#") {
                depth -= 1;
            } else if self.eat("#|") {
                depth += 1;
            } else if self.bump().is_none() {
                return Err(ReadError::new(start..start + 2, "this comment is never closed", "end it with `|#`"));
            }
        }
        Ok(())
    }

    /// Goes on to the next delimiter, and returns all from `start`.
    #[inline(never)]
    fn word(&mut self, start: usize) -> Result<&'a str, ReadError> {
        while let Some(c) = self.peek().filter(|&c| !is_delimiter(c)) {
            if !may_be_in_symbol(c) {
                return Err(misplaced(c, self.at));
            }
            self.at += c.len_utf8();
        }
        Ok(&self.text[start..self.at])
    }

    fn number(&self, start: usize) -> Result<Option<Value>, ReadError> {
        match numeral::parse(&self.text[start..self.at], 10) {
            Numeral::Number(number) => Ok(Some(number)),
            Numeral::Unsupported(why) => {
                Err(self.error(start, why, "numbers are 64-bit integers, and floats such as 0.5"))
            }
            Numeral::TooLarge => Err(self.error(start, "this integer does not fit in 64 bits", "add `.0` for a float")),
            Numeral::Other => Ok(None),
        }
    }

    fn after_hash(&mut self, start: usize) -> Result<Token, ReadError> {
        for &(rest, opener) in &[("(", Opener::Vector), ("u8(", Opener::Bytevector), (";", Opener::Comment)] {
            if self.eat(rest) {
                return Ok(Token::Open(opener));
            }
        }
        if self.eat("\\") {
            return self.character(start).map(|c| Token::Atom(Value::char(c)));
        }
        let word = self.word(start)?;
        for &(name, truth) in &[("#t", true), ("#true", true), ("#f", false), ("#false", false)] {
            if word.eq_ignore_ascii_case(name) {
                return Ok(Token::Atom(Value::boolean(truth)));
            }
        }
        let help = match word.as_bytes() {
            [_, b'0'..=b'9', .., b'=' | b'#'] => "datum labels are not supported",
            [_, b'!', ..] => "directives are not supported, and symbols are case-sensitive",
            [_, b':', ..] => "keywords are not supported",
            [_, b'\'' | b'`' | b',', ..] => "macros are not supported",
            _ => "`#` starts #t, #f, #\\a, #(...), #u8(...), a number such as #xff, or a comment with #| or #;",
        };
        let unknown = || self.error(start, &format!("unknown syntax `{}`", shortened(word)), help);
        self.number(start)?.map(Token::Atom).ok_or_else(unknown)
    }

    fn character(&mut self, start: usize) -> Result<char, ReadError> {
        let name_start = self.at;
        let Some(first) = self.bump_decoded()? else {
            return Err(self.error(start, "expected a character after `#\\`", ""));
        };
        if is_delimiter(first) || self.word(name_start)?.len() == first.len_utf8() {
            return Ok(first);
        }
        let name = &self.text[name_start..self.at];
        let named = CHARACTER_NAMES.iter().find(|entry| entry.0 == name).map(|entry| entry.1);
        named.or_else(|| from_hex(name.strip_prefix("x")?)).ok_or_else(|| {
            let help = "write one character, a name such as #\\space or #\\newline, or a code such as #\\x3bb";
            self.error(start, &format!("unknown character `#\\{}`", shortened(name)), help)
        })
    }

    /// The next character, which must not stand for a malformed byte.
    fn bump_decoded(&mut self) -> Result<Option<char>, ReadError> {
        let at = self.at;
        match self.bump() {
            Some(c) if stray_byte(c).is_some() => Err(misplaced(c, at)),
            other => Ok(other),
        }
    }

    /// The rest of a string, or of a symbol in bars.
    fn delimited(&mut self, start: usize, delimiter: char) -> Result<String, ReadError> {
        let mut text = String::new();
        while let Some(c) = self.bump_decoded()? {
            let meant = match c {
                _ if c == delimiter => return Ok(text),
                '\\' if self.at < self.text.len() => self.escape()?,
                _ => Some(c),
            };
            if let Some(c) = meant {
                text.push(c);
            }
        }
        let message = if delimiter == '"' { "this string is never closed" } else { "this `|` is never closed" };
        let curly = text.chars().take_while(|&c| c != '\n').any(|c| c == '\u{201d}');
        Err(ReadError::new(start..start + 1, message, if curly { "a curly quote does not end it: use \"" } else { "" }))
    }

    /// What follows a backslash. A line that is continued stands for nothing.
    fn escape(&mut self) -> Result<Option<char>, ReadError> {
        let start = self.at - 1;
        self.skip_blanks();
        if self.eat("\n") || self.eat("\r\n") {
            self.skip_blanks();
            return Ok(None);
        }
        self.at = start + 1;
        let meant = match self.bump_decoded()? {
            Some(c @ ('"' | '|' | '\\')) => Some(c),
            Some('x' | 'X') => {
                self.at += self.text.as_bytes()[self.at..].iter().take_while(|byte| byte.is_ascii_hexdigit()).count();
                from_hex(&self.text[start + 2..self.at]).filter(|_| self.eat(";"))
            }
            letter => STRING_ESCAPES.iter().find(|entry| Some(entry.0) == letter).map(|entry| entry.1),
        };
        let help = "the escapes are \\n \\t \\r \\a \\b \\\" \\| \\\\ and a code with a semicolon, as in \\x3bb;";
        meant.map(Some).ok_or_else(|| self.error(start, "unknown escape", help))
    }

    fn skip_blanks(&mut self) {
        while self.eat(" ") || self.eat("\t") {}
    }
}

fn from_hex(digits: &str) -> Option<char> {
    char::from_u32(u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with("+"))?)
}

fn shortened(word: &str) -> &str {
    &word[..word.floor_char_boundary(40)]
}

fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t'..='\r')
}

fn is_delimiter(c: char) -> bool {
    is_space(c) || matches!(c, '(' | ')' | '[' | ']' | '"' | ';' | '|')
}

/// Whether a symbol without bars may hold this character.
pub fn may_be_in_symbol(c: char) -> bool {
    if c.is_ascii() { c.is_ascii_graphic() && !is_delimiter(c) } else { suspicion(c).is_none() }
}

/// What a character is and what to do about it, if it is likely to be the work of a word processor or a web page.
fn suspicion(c: char) -> Option<(&'static str, &'static str)> {
    Some(match c {
        '\u{2018}'..='\u{201b}' => ("a curly quote", "use the straight quote '"),
        '\u{201c}'..='\u{201f}' => ("a curly quote", "use the straight quote \""),
        '\u{a0}' | '\u{2007}' | '\u{202f}' => ("a no-break space", "use an ordinary space"),
        '\u{feff}' => ("a byte-order mark", "delete it: it belongs only at the start of a file"),
        '\u{ad}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' => {
            ("an invisible character", "delete it")
        }
        '\u{2013}' | '\u{2212}' => ("a typographic dash", "use the minus sign -"),
        '\u{ff08}' | '\u{ff09}' => ("a full-width parenthesis", "use ( and )"),
        _ if c.is_whitespace() => ("an unusual space", "use an ordinary space"),
        _ if c.is_control() || stray_byte(c).is_some() => ("a control character", "is this a text file?"),
        _ => return None,
    })
}

#[cold]
fn misplaced(c: char, at: usize) -> ReadError {
    let span = at..at + c.len_utf8();
    if let Some(byte) = stray_byte(c) {
        let what = match byte {
            0x91..=0x94 => "a curly quote in Windows-1252",
            0xa0 => "a no-break space in Windows-1252",
            _ => "perhaps Windows-1252 or another legacy encoding",
        };
        return ReadError::new(span, &format!("byte 0x{byte:X} is not valid UTF-8: {what}"), "save the file as UTF-8");
    }
    let (what, help) = suspicion(c).unwrap_or(("a character", ""));
    ReadError::new(span, &format!("found {what} (U+{:04X}) outside a string or comment", u32::from(c)), help)
}

/// Fails at the first byte that [`decode`](super::super::decode()) could not make sense of.
pub fn check_encoding(text: &str) -> Result<(), ReadError> {
    text.char_indices().find(|&(_, c)| stray_byte(c).is_some()).map_or(Ok(()), |(at, c)| Err(misplaced(c, at)))
}
