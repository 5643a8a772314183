use super::super::limits::CODE_NESTING;
use super::super::native::Array;
use super::super::reader::read_syntax;
use super::super::{Error, Value, check_stack, heap_bytes, set_heap_limit, with_big_stack, with_stack_allowance};
use super::read;
use std::hint::black_box;
use std::{iter, thread};

#[test]
fn long_and_deep_data_take_no_stack() {
    const SIZE: usize = 200_000;
    let round_trips = || {
        let long = format!("({}1)", "1 ".repeat(SIZE));
        let deep = |open: &str| format!("{}1{}", open.repeat(SIZE), ")".repeat(SIZE));
        for text in [long, deep("("), deep("#("), deep("(1 ")] {
            let value = read(&text);
            assert!(value == read(&text) && value.to_string() == text);
        }
        drop((0..SIZE).fold(Value::nil(), |rest, _| Value::closure(0, vec![rest])));
    };
    thread::Builder::new().stack_size(64 << 10).spawn(round_trips).unwrap().join().unwrap();
}

#[test]
fn code_nests_up_to_the_limit() {
    let nested = |depth| {
        let text = format!("{}{}", "(".repeat(depth), ")".repeat(depth));
        with_big_stack(|| read_syntax(&text).map(|forms| forms.len())).unwrap()
    };
    assert_eq!(nested(CODE_NESTING), Ok(1));
    assert!(nested(CODE_NESTING + 1).unwrap_err().limit);
}

fn descend(depth: u64) -> Result<u64, Error> {
    check_stack()?;
    if depth == 0 { Ok(0) } else { Ok(black_box(descend(depth - 1)?) + 1) }
}

#[test]
fn recursion_goes_a_million_deep_and_ends_at_the_allowance() {
    assert_eq!(with_big_stack(|| descend(1_000_000)), Ok(Ok(1_000_000)));
    assert_eq!(with_stack_allowance(100 << 10, || descend(u64::MAX)).unwrap_err().exit_status(), 3);
    assert_eq!(descend(2000), Ok(2000));
}

#[test]
fn open_parentheses_count_as_memory() {
    let opening = |depth| {
        with_big_stack(|| {
            set_heap_limit(1 << 20);
            "(".repeat(depth).parse::<Value>().unwrap_err().span.end
        })
    };
    assert_eq!(opening(1000), Ok(1000));
    assert_eq!(opening(100_000), Err(Error::out_of_memory()));
}

#[test]
fn data_grows_up_to_the_limit_on_memory() {
    let list_of = |length| {
        with_big_stack(|| {
            set_heap_limit(heap_bytes() + (4 << 20));
            Value::list(iter::repeat_n(Value::nil(), length)).list_length()
        })
    };
    assert_eq!(list_of(100_000), Ok(Some(100_000)));
    assert_eq!(list_of(usize::MAX), Err(Error::out_of_memory()));
}

#[test]
fn unboxed_vectors_count_for_as_long_as_they_live() {
    let hold = |count: usize| {
        with_big_stack(|| {
            let before = heap_bytes();
            set_heap_limit(before + (4 << 20));
            let megabyte = || Array::filled(&Value::int(1 << 17), 0_i64);
            drop(iter::repeat_with(megabyte).take(count).flat_map(|array| [array.clone(), array]).collect::<Vec<_>>());
            heap_bytes() - before
        })
    };
    assert_eq!(hold(4), Ok(0));
    assert_eq!(hold(5), Err(Error::out_of_memory()));
}
