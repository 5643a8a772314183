use super::super::Value;
use super::{SyntaxKind, read_data, read_datum, read_syntax};

#[test]
fn other_spellings_read_as_the_printed_one() {
    for (text, printed) in [
        ("[a . (b . [c])]", "(a b c)"),
        ("'`(,a ,@b)", "(quote (quasiquote ((unquote a) (unquote-splicing b))))"),
        ("(#true #false #T)", "(#t #f #t)"),
        ("(#x-1F #b101 #o17 #d9 +5 #e1e2 #i2 .5 5. -1E-2)", "(-31 5 15 9 5 100 2.0 0.5 5.0 -0.01)"),
        ("(+ - ... 1+ -a +inf.0 -nan.0)", "(+ - ... |1+| -a +inf.0 +nan.0)"),
        (r"(#\x #\x41 #\( #\  #\nul #\xa0)", r"(#\x #\A #\( #\space #\null #\xa0)"),
        ("\"a\\x3bb;\\t\\  \n  b\"", "\"aλ\\tb\""),
        (r"(|a| |a\|b| || |.|)", r"(a |a\|b| || |.|)"),
        ("(a #;b #; #;c d #|x #|y|# z|# . #;e f #;g) ; h", "(a . f)"),
        ("'#;a b", "(quote b)"),
        ("#(#u8(#xff #;1 0) #())", "#(#u8(255 0) #())"),
        ("#!/usr/bin/env cogen\n#lang racket\n\x0c\tx\x1a", "x"),
        ("(größe 変数 स्थिर)", "(größe 変数 स्थिर)"),
    ] {
        assert_eq!(read_datum(text).map(|datum| datum.to_string()), Ok(printed.into()), "{text}");
        assert_eq!(read_syntax(text).unwrap()[0].to_value(), read_datum(printed).unwrap(), "{text}");
    }
}

#[test]
fn errors_name_the_cause_and_the_place() {
    for (text, from, cause) in [
        ("(a (b)", "(a (b)", "never closed"),
        ("(a]", "]", "expected `)`"),
        ("a)", ")", "nothing is open"),
        ("a \"b", "\"b", "string is never closed"),
        ("#| #| |#", "#| #| |#", "comment is never closed"),
        ("(a ')", "')", "expected a datum after `'`"),
        ("a #;", "#;", "expected a datum after `#;`"),
        ("(. a)", ". a)", "unexpected `.`"),
        ("#(a . b)", ". b)", "unexpected `.`"),
        ("(a . b c)", "c)", "only one datum"),
        ("(a .)", ")", "after the `.`"),
        ("#u8(1 256)", "256)", "0 to 255"),
        ("(1/2)", "1/2)", "rational"),
        ("1+2i", "1+2i", "complex"),
        ("9223372036854775808", "9223372036854775808", "64 bits"),
        ("#0=(a)", "#0=(a)", "unknown syntax"),
        (r"#\spade", r"#\spade", "unknown character"),
        (r"#\xd800", r"#\xd800", "unknown character"),
        (r#""\x41""#, r#"\x41""#, "unknown escape"),
        ("(f “a”)", "“a”)", "curly quote"),
        ("(f\u{a0}a)", "\u{a0}a)", "no-break space"),
        ("(- −1)", "−1)", "dash"),
        ("a\0", "\0", "control character"),
    ] {
        let error = read_data(text).unwrap_err();
        assert!(&text[error.span.start..] == from && error.message.contains(cause), "{text}: {error:?}");
        assert_eq!(read_syntax(text).unwrap_err(), error);
    }
}

#[test]
fn an_unclosed_form_points_to_the_next_one() {
    let error = read_syntax("(define (f x)\n  (g x)\n(define (g x) x)").unwrap_err();
    assert_eq!((error.span, error.related.unwrap().0), (0..1, 22..23));
}

#[test]
fn syntax_knows_its_bytes() {
    let text = " (λ '(b) . [c \"d\"])";
    let forms = read_syntax(text).unwrap();
    let SyntaxKind::List(elements, None) = &forms[0].kind else { panic!("{forms:?}") };
    let pieces: Vec<_> = elements.iter().map(|element| &text[element.span.clone()]).collect();
    assert_eq!((forms[0].span.clone(), pieces), (1..text.len(), vec!["λ", "'(b)", "c", "\"d\""]));
}

fn assert_round_trip(value: &Value) {
    assert_eq!(read_datum(&value.to_string()).as_ref(), Ok(value));
}

#[test]
fn every_kind_of_character_survives_printing() {
    for c in ('\0'..'\u{3100}').chain('\u{fd00}'..'\u{10100}').chain('\u{10fe00}'..=char::MAX) {
        let text = format!("{c}a{c}");
        assert_round_trip(&Value::list([Value::char(c), Value::string(&text), Value::symbol(&text)]));
    }
}

#[test]
fn floats_survive_printing() {
    let mut bits = 1u64;
    for step in 0..20_000 {
        bits = bits.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        assert_round_trip(&Value::float(f64::from_bits(bits)));
        assert_round_trip(&Value::float((bits >> (step % 64)) as f64 / 1024.0));
    }
}

/// Every text of up to four of the pieces that mean something to the lexer.
#[test]
fn short_texts_are_refused_or_survive_printing() {
    let pieces = ["(", ")", ".", "#", "\\", "|", "\"", "'", ";", " ", "+", "1", "e", "x", "i", "λ"];
    for choice in 0..(pieces.len() + 1).pow(4) {
        let piece = |place| pieces.get(choice / (pieces.len() + 1).pow(place) % (pieces.len() + 1)).copied();
        let text: String = (0..4).filter_map(piece).collect();
        assert_round_trip(&Value::symbol(&text));
        match read_data(&text) {
            Ok(data) => data.iter().for_each(assert_round_trip),
            Err(error) => assert!(text.get(error.span).is_some(), "{text}"),
        }
    }
}
