use super::super::{ListBuilder, RecordType, Symbol, Value, heap_bytes};
use super::read;
use std::convert::TryFrom;

#[test]
fn numbers_survive_both_representations() {
    for shift in 0..64 {
        for n in [1i64 << shift, (1i64 << shift).wrapping_sub(1), (-1i64 << shift).wrapping_sub(1)] {
            assert_eq!((Value::int(n).as_int(), Value::int(n).as_float()), (Some(n), None));
        }
    }
    for top in 0..1u64 << 12 {
        let x = f64::from_bits((top << 52) | (top % 2 * 0x5_5555));
        let back = Value::float(x).as_float().unwrap();
        assert!(back.to_bits() == x.to_bits() || back.is_nan() && x.is_nan());
        assert_eq!(Value::float(x).as_int(), None);
    }
}

#[test]
fn symbols_are_interned() {
    let symbols: Vec<_> = (0..5000).map(|n| Symbol::new(&format!("s{n}"))).collect();
    for (n, symbol) in symbols.iter().enumerate() {
        assert_eq!((*symbol, symbol.as_str()), (Symbol::new(&format!("s{n}")), &*format!("s{n}")));
    }
}

#[test]
fn garbage_is_used_again() {
    let record_type = RecordType::leak("box", &["content"]);
    let make = || {
        let data = read("(1e300 9223372036854775807 \"λ\" #u8(1) #(1 (2)) . \"tail\")");
        let large = Value::vector(vec![data.clone(); 100]);
        Value::closure(7, vec![Value::record(record_type, vec![data]), large])
    };
    drop(make());
    let before = heap_bytes();
    (0..10_000).for_each(|_| drop(make()));
    assert_eq!(heap_bytes(), before);
}

#[test]
fn a_cell_is_reused_only_if_it_is_not_shared() {
    let pair = read("(1 2)");
    let (car, cdr, spare) = pair.clone().take_pair().unwrap();
    assert_eq!((spare.cons(cdr, car), &pair), (read("((2) . 1)"), &read("(1 2)")));

    let address = pair.address();
    let (car, cdr, spare) = pair.take_pair().unwrap();
    let mut list = ListBuilder::new();
    list.push_in(spare, car);
    list.push(Value::nil());
    let list = list.finish(cdr);
    assert_eq!((list.address(), list), (address, read("(1 () 2)")));
}

/// A vector that holds `element`, then itself inside `rounds` lists and vectors like it.
fn ring(element: i64, rounds: usize) -> Value {
    let first = Value::vector(vec![Value::int(element), Value::nil()]);
    let last = (1..rounds).fold(first.clone(), |rest, _| Value::vector(vec![Value::int(1), Value::list([rest])]));
    first.as_vector().unwrap().set(1, Value::list([last]));
    first
}

#[test]
fn cycles_are_compared_and_printed() {
    assert!(ring(1, 2) == ring(1, 3));
    assert!(ring(1, 2000) != Value::vector(vec![Value::int(1), Value::list([ring(2, 1)])]));
    assert_eq!(Value::list(vec![ring(5, 1); 2]).to_string(), "(#0=#(5 (#0#)) #0#)");
    assert_eq!(ring(5, 1).abbreviated(10), "#(5 (#(5 (...");
    assert_eq!(Value::list(vec![Value::vector(vec![Value::int(1)]); 2]).to_string(), "(#(1) #(1))");
}

#[test]
fn cyclic_garbage_is_freed_and_live_cycles_are_kept() {
    let environment = RecordType::leak("environment", &["self", "other"]);
    let recursive_closure = |held: &Value| {
        let frame = Value::record(environment, vec![Value::nil(), held.clone()]);
        let closure = Value::closure(0, vec![frame.clone()]);
        frame.as_slots().unwrap().set(0, closure.clone());
        closure
    };
    let (shared, mut kept) = (ring(7, 2), Vec::new());
    for round in 0..200_000 {
        let closure = recursive_closure(&shared);
        // A watched object that counting frees.
        Value::vector(vec![Value::nil()]).as_slots().unwrap().set(0, ring(round, 3));
        if round % 1000 == 0 {
            kept.push(closure);
        }
    }
    assert!(heap_bytes() < 2 << 20, "{}", heap_bytes());
    for closure in &kept {
        let fields = closure.as_closure().unwrap().1[0].as_slots().unwrap().to_vec();
        assert_eq!(fields, [closure.clone(), ring(7, 2)]);
    }
}

#[test]
fn shared_structure_is_compared_once() {
    let doubled = |leaf| (0..200).fold(Value::int(leaf), |half, _| Value::cons(half.clone(), half));
    assert!(doubled(1) == doubled(1));
    assert!(Value::cons(doubled(2), doubled(1)) != Value::cons(doubled(1), doubled(1)));
    assert!(doubled(1).abbreviated(50).len() < 60);
}

#[test]
fn display_leaves_text_bare() {
    assert_eq!(read(r#"("a\"" #\b |c d| #(#\space))"#).displayed(), "(a\" b c d #( ))");
}

#[test]
fn rust_values_convert_both_ways() {
    let list = Value::from(vec![Value::from(1), Value::from(2.5), Value::from("s"), Value::from(true)]);
    assert_eq!(list, read("(1 2.5 \"s\" #t)"));
    let elements = Vec::try_from(&list).unwrap();
    assert_eq!((i64::try_from(&elements[0]), String::try_from(&elements[2])), (Ok(1), Ok("s".into())));
    assert!(f64::try_from(&elements[0]).unwrap_err().message().contains("expected a float, got 1"));
}
