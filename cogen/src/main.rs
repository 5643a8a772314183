use cogen_runtime::values::ExitWhenExhausted;

#[global_allocator]
static ALLOCATOR: ExitWhenExhausted = ExitWhenExhausted;

fn main() -> std::process::ExitCode {
    cogen::cli::main()
}
