fn main() -> std::process::ExitCode {
    cogen::cli::main()
}
