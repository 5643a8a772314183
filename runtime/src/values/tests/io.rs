use super::super::{Error, ErrorKind, Io, Op, Prim, Value};
use super::read;
use std::io::{self, Read};

/// Hands over one byte at a time, as a pipe may.
struct Trickle(&'static [u8]);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(&mut buffer[..1])
    }
}

fn results(input: &'static [u8], prims: &[Prim]) -> Value {
    let mut io = Io::new(Box::new(Trickle(input)), Box::new(io::sink()));
    prims.iter().map(|&prim| Op::Prim(prim).perform(&[], &mut io).unwrap()).collect()
}

#[test]
fn characters_may_span_reads() {
    let prims = [Prim::PeekChar, Prim::ReadChar, Prim::ReadChar, Prim::PeekChar, Prim::ReadChar];
    assert_eq!(results("🙂a".as_bytes(), &prims).to_string(), "(#\\🙂 #\\🙂 #\\a #<eof> #<eof>)");
}

#[test]
fn malformed_input_is_replaced() {
    assert_eq!(results(b"\xe9a\xff\xf0\x9f", &[Prim::ReadLine]), read("(\"\u{fffd}a\u{fffd}\u{fffd}\")"));
}

#[test]
fn every_kind_of_line_end_ends_a_line() {
    assert_eq!(results(b"a\r\n\nb\rc", &[Prim::ReadLine; 5]).to_string(), r#"("a" "" "b" "c" #<eof>)"#);
}

#[test]
fn output_is_kept_in_order_and_before_an_error() {
    let mut io = Io::captured("");
    let text = [Value::string("λ")];
    for prim in [Prim::Write, Prim::Display, Prim::WriteString] {
        Op::Prim(prim).perform(&text, &mut io).unwrap();
    }
    Op::Prim(Prim::WriteChar).perform(&[Value::char('é')], &mut io).unwrap();
    Op::Prim(Prim::Newline).perform(&[], &mut io).unwrap();
    assert_eq!(io.finish(Err(Error::from("late"))), Err(Error::from("late")));
    assert_eq!(io.take_output(), "\"λ\"λλé\n");
}

#[test]
fn only_a_specified_result_is_printed() {
    let mut io = Io::captured("");
    io.finish(Ok(Value::unspecified())).unwrap();
    io.finish(Ok(Value::string("a"))).unwrap();
    assert_eq!(io.take_output(), "\"a\"\n");
}

#[test]
fn printing_stops_when_the_reader_has_gone() {
    let (reader, writer) = io::pipe().unwrap();
    drop(reader);
    let mut io = Io::new(Box::new(io::empty()), Box::new(writer));
    assert_eq!(io.print(&(0..100_000).collect(), true).unwrap_err().kind(), ErrorKind::OutputClosed);
}
