//! The `cogen` executable once more: Cargo builds for a package's tests only that package's executables.

fn main() -> std::process::ExitCode {
    cogen::cli::main()
}
