fn crosses_threads(_: impl Send) {}

fn main() {
    crosses_threads(cogen_runtime::Value::from(1));
}
