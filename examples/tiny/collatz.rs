//! `collatz.tiny` by hand, to compare with: the same algorithm, and checked 64-bit arithmetic.

fn chain(mut n: i64) -> i64 {
    let mut steps: i64 = 0;
    while 1 < n {
        n = if n % 2 == 0 { n / 2 } else { n.strict_mul(3).strict_add(1) };
        steps = steps.strict_add(1);
    }
    steps
}

fn main() {
    let limit: i64 = std::env::args().nth(1).and_then(|text| text.parse().ok()).expect("usage: collatz LIMIT");
    let (mut best, mut longest) = (0, 0);
    for start in (1..limit).rev() {
        let steps = chain(start);
        if longest < steps {
            (best, longest) = (start, steps);
        }
    }
    println!("limit = 1\nbest = {best}\nlongest = {longest}\nn = 1\nsteps = 0");
}
