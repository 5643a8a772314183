use super::super::limits::FILE_BYTES;
use super::super::{Error, Value, decode, read_argument, read_file};
use super::read;
use std::path::PathBuf;
use std::{env, fs, process};

/// A file that is removed when the test ends.
struct Scratch(PathBuf);

impl Scratch {
    fn new(name: &str, bytes: &[u8]) -> Scratch {
        let path = env::temp_dir().join(format!("cogen values é {} {name}", process::id()));
        fs::write(&path, bytes).unwrap();
        Scratch(path)
    }

    fn read(&self, form: &str) -> Result<Value, Error> {
        read_argument(&format!("@{form}{}", self.0.display()))
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

#[test]
fn each_form_reads_the_file_in_its_way() {
    let file = Scratch::new("forms", b"a\r\n1");
    assert_eq!(file.read("all:"), Ok(read("(a 1)")));
    assert_eq!(file.read("text:"), Ok(Value::string("a\n1")));
    assert_eq!(file.read("bytes:"), Ok(read("#u8(97 13 10 49)")));
    assert!(file.read("bytes:").unwrap().is_constant());
    let error = file.read("").unwrap_err();
    assert!(error.message().contains("forms:2:1") && error.message().contains("@all:"), "{error}");
    assert_eq!(error.exit_status(), 2);
}

#[test]
fn a_bad_argument_is_shown_with_its_place() {
    let message = "unexpected `)`: nothing is open here\n --> argument:1:4\n  | (λ))\n  |    ^";
    assert_eq!(read_argument("(λ))").unwrap_err().message(), message);
    assert!(read_argument("@no such file").unwrap_err().message().starts_with("cannot read no such file"));
    assert!(read_argument("@all:").unwrap_err().message().contains("needs the name of a file"));
}

#[test]
fn every_encoding_and_line_end_gives_the_same_text() {
    let clean = "(é\n \"λ🙂\")\n";
    for text in [clean.to_owned(), format!("\u{feff}{clean}"), clean.replace('\n', "\r\n"), clean.replace('\n', "\r")] {
        let encodings: [Vec<u8>; 5] = [
            text.bytes().collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
            text.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
        ];
        for bytes in encodings {
            assert_eq!(decode(&bytes), clean, "{bytes:?}");
        }
    }
}

#[test]
fn legacy_bytes_are_harmless_only_in_comments() {
    assert_eq!(Scratch::new("comment", b"; caf\xe9\n#| \x93 |# 1").read(""), Ok(Value::int(1)));
    let file = Scratch::new("string", b"\n\"caf\xe9\"");
    for form in ["", "text:"] {
        let error = file.read(form).unwrap_err();
        assert!(error.message().contains("0xE9") && error.message().contains("string:2:5"), "{error}");
    }
}

#[test]
fn files_are_read_up_to_the_limit() {
    let file = Scratch::new("large", b"");
    let size_read = |size: usize| {
        fs::File::create(&file.0).unwrap().set_len(size as u64).unwrap();
        read_file(&file.0).map(|bytes| bytes.len()).map_err(|error| error.exit_status())
    };
    assert_eq!(size_read(FILE_BYTES), Ok(FILE_BYTES));
    assert_eq!(size_read(FILE_BYTES + 1), Err(3));
}
