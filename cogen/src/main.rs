use cogen_runtime::staging::driver::Pool;

#[global_allocator]
static ALLOCATOR: Pool = Pool;

fn main() -> std::process::ExitCode {
    cogen::cli::main()
}
