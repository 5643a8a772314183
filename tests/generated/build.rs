//! Makes a module of each program in `programs/`, and one generating extension.

use std::path::Path;
use std::process::ExitCode;
use std::{env, fs};

const INTERPRETER: &str = "functional/interp.fo";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=programs\ncargo::rerun-if-changed={INTERPRETER}");
    for entry in fs::read_dir("programs")? {
        let program = entry?.path();
        let module = Path::new(program.file_name().unwrap_or_default()).with_extension("rs");
        cogen::Builder::new(&program).static_params(&[]).write(module)?;
    }
    cogen::Builder::new(INTERPRETER).argument("@functional/queens.fun").write("queens.rs")?;

    let out = env::var("OUT_DIR")?;
    let compiler = format!("{out}/compiler.rs");
    let status = cogen::cli::run(["cogen", "build", INTERPRETER, "-o", &compiler].map(Into::into), Path::new(""));
    assert_eq!(status, ExitCode::SUCCESS);
    // trybuild runs what it compiles, and the compiler's own `main` would ask for arguments.
    fs::write(format!("{out}/strict.rs"), "#![deny(warnings)] #[allow(dead_code)] mod compiler; fn main() {}")?;
    Ok(())
}
