//! `sieve.core` by hand, to compare with: the same algorithm, 64-bit cells and checked indices.

fn strike(flags: &mut [i64], step: usize) {
    let mut multiple = step * step;
    while multiple < flags.len() {
        flags[multiple] = 1;
        multiple += step;
    }
}

fn sieve(flags: &mut [i64]) -> i64 {
    flags.fill(0);
    let mut count = 0;
    for i in 2..flags.len() {
        if flags[i] == 0 {
            count += 1;
            strike(flags, i);
        }
    }
    count
}

fn main() {
    let rounds: u64 = std::env::args().nth(1).and_then(|text| text.parse().ok()).expect("usage: sieve ROUNDS");
    let mut composite = vec![0; 8192];
    let mut count = 0;
    for _ in 0..rounds {
        count = sieve(&mut composite);
    }
    println!("{count}");
}
