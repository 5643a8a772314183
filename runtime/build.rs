//! Bundles this crate's own source for `staging::bundle`.

use std::fmt::Write as _;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

const END_OF_BUNDLE: &str = "// A compiled program needs nothing below this line.";

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=src");
    let folder = |variable| PathBuf::from(env::var_os(variable).expect("Cargo sets it for build scripts"));
    let (src, out) = (folder("CARGO_MANIFEST_DIR").join("src"), folder("OUT_DIR"));
    fs::write(out.join("values.txt"), inline_modules(&src.join("values/mod.rs"))?)?;

    let mut files = String::new();
    list_files(&src, "", &mut files)?;
    fs::write(out.join("files.rs"), format!("&[\n{files}]\n"))
}

/// The module in `file` with each `mod name;` replaced by that module's text, and without what no program needs.
fn inline_modules(file: &Path) -> io::Result<String> {
    let children = if file.ends_with("mod.rs") { file.with_file_name("") } else { file.with_extension("") };
    let source = fs::read_to_string(file)?;
    let mut lines = source.lines().take_while(|&line| line != END_OF_BUNDLE).peekable();
    let mut text = String::new();
    while let Some(line) = lines.next() {
        if line == "#[cfg(test)]" && lines.next_if(|next| declared_module(next).is_some()).is_some() {
            continue;
        }
        if let Some(name) = declared_module(line) {
            let flat = children.join(format!("{name}.rs"));
            let body = inline_modules(&if flat.exists() { flat } else { children.join(name).join("mod.rs") })?;
            let _ = writeln!(text, "{} {{\n{body}}}", line.trim_end_matches(';'));
        } else if !line.trim_start().starts_with("//") && !line.is_empty() {
            let _ = writeln!(text, "{line}");
        }
    }
    Ok(text)
}

fn declared_module(line: &str) -> Option<&str> {
    let (visibility, name) = line.strip_suffix(';')?.split_once("mod ")?;
    (visibility.is_empty() || visibility.starts_with("pub")).then_some(name)
}

/// Appends a `(path, text)` expression for each file under `folder` that is not a test, in a fixed order.
fn list_files(folder: &Path, prefix: &str, files: &mut String) -> io::Result<()> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if name == "tests" || name == "tests.rs" || name.starts_with('.') {
            continue;
        }
        let relative = format!("{prefix}{name}");
        if path.is_dir() {
            list_files(&path, &format!("{relative}/"), files)?;
        } else {
            let _ = writeln!(files, "({relative:?}, include_str!({path:?})),");
        }
    }
    Ok(())
}
