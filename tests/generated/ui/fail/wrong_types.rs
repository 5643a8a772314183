include!(concat!(env!("OUT_DIR"), "/greet.rs"));

fn main() {
    let _: Result<i64, _> = greet("world");
}
