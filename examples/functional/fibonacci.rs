//! `fibonacci.fun` by hand, to compare with: the same algorithm, and checked 64-bit arithmetic.

fn fibonacci(n: i64) -> i64 {
    if n < 2 { n } else { fibonacci(n.strict_sub(1)).strict_add(fibonacci(n.strict_sub(2))) }
}

fn main() {
    let n = std::env::args().nth(1).and_then(|text| text.parse().ok()).expect("usage: fibonacci N");
    println!("{}", fibonacci(n));
}
