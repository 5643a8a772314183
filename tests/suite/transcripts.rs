//! Markdown files as tests: snapshots, exact diagnostics, and the commands in the manual.
//!
//! A fenced block marked `file=NAME` is written to a temporary folder, and the `$ ` lines of a `console` block are run
//! there by `sh`. Each must print the lines that follow it. `SNAPSHOTS=overwrite` records what they print instead.

use std::path::{Path, PathBuf};
use std::{env, fs, iter};

use libtest_mimic::Trial;
use snapbox::filter::NormalizeToExpected;
use snapbox::{Data, IntoData};
use tempfile::TempDir;

use crate::support::{self, COGEN, Run, checkout};

/// The first line of a page under `docs/` or `examples/` whose commands are tests.
const TESTED: &str = "<!-- tested -->";

pub fn trials() -> Vec<Trial> {
    let is_tested = |page: &PathBuf| fs::read_to_string(page).unwrap().starts_with(TESTED);
    let pages = ["docs", "examples"].into_iter().flat_map(|folder| support::files(folder, "md")).filter(is_tested);
    let trial = |path: PathBuf| {
        let name = path.strip_prefix(checkout()).unwrap().with_extension("");
        support::trial(format!("transcripts::{}", name.display()), move || check(&path))
    };
    pages.chain(support::files("tests/cases", "md")).map(trial).collect()
}

fn check(path: &Path) {
    let expected = fs::read_to_string(path).unwrap();
    let actual = replay(&expected, Shell::for_page(path));
    if actual != expected && env::var_os("SNAPSHOTS").is_some_and(|mode| mode == "overwrite") {
        fs::write(path, actual).unwrap();
    } else {
        snapbox::Assert::new().normalize_paths(false).eq(actual, expected.raw());
    }
}

/// The page with the real output under each command.
fn replay(page: &str, mut shell: Shell) -> String {
    let mut replayed = String::new();
    let mut lines = page.split_inclusive('\n');
    while let Some(line) = lines.next() {
        replayed += line;
        let Some(label) = line.trim_end().strip_prefix("```") else { continue };
        let block: String = lines.by_ref().take_while(|line| line.trim_end() != "```").collect();
        if let Some(name) = label.split(' ').find_map(|word| word.strip_prefix("file=")) {
            shell.write(name, &block);
        }
        replayed += &if label == "console" { shell.session(&block) } else { block };
        replayed += "```\n";
    }
    assert!(shell.commands_run > 0, "the page has no command in a `console` block");
    replayed
}

struct Shell {
    /// Holds the working folder, and beside it a folder on the `PATH` with `cogen` in it.
    home: TempDir,
    folder: PathBuf,
    commands_run: usize,
}

impl Shell {
    fn new() -> Shell {
        let home = TempDir::new().unwrap();
        let (folder, bin) = (home.path().join("work"), home.path().join("bin"));
        fs::create_dir(&folder).and_then(|()| fs::create_dir(&bin)).unwrap();
        std::os::unix::fs::symlink(COGEN, bin.join("cogen")).unwrap();
        Shell { home, folder, commands_run: 0 }
    }

    /// The page of an example starts in a copy of its folder, with the other examples around it.
    fn for_page(page: &Path) -> Shell {
        let mut shell = Shell::new();
        if let Ok(within) = page.strip_prefix(checkout().join("examples")) {
            support::command("cp", checkout()).args(["-R", "examples/."]).arg(&shell.folder).succeed();
            shell.folder.push(within.parent().unwrap());
        }
        shell
    }

    fn write(&self, name: &str, text: &str) {
        let path = self.folder.join(name);
        fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, text)).unwrap();
    }

    fn session(&mut self, block: &str) -> String {
        let mut replayed = String::new();
        let mut lines = block.split_inclusive('\n').peekable();
        while let Some(line) = lines.next() {
            let command = line.strip_prefix("$ ").unwrap_or_else(|| panic!("`$ ` should start the line {line:?}"));
            let expected: String = iter::from_fn(|| lines.next_if(|line| !line.starts_with("$ "))).collect();
            let actual = Data::text(self.run(command.trim_end()));
            // Where a wildcard of the expected text matches, it stands for what it matched.
            let actual = NormalizeToExpected::new().redact().normalize(actual, &Data::text(expected));
            replayed.extend([line, &actual.render().unwrap()]);
        }
        replayed
    }

    /// Standard output and standard error together, then the exit status unless it is 0.
    fn run(&mut self, line: &str) -> String {
        self.commands_run += 1;
        if let Some(folder) = line.strip_prefix("cd ") {
            self.folder.push(folder);
            return String::new();
        }
        let path = env::var_os("PATH").unwrap_or_default();
        let path = env::join_paths(iter::once(self.home.path().join("bin")).chain(env::split_paths(&path))).unwrap();
        let mut command = support::command("sh", &self.folder);
        command.arg("-c").arg(format!("exec 2>&1\n{line}")).env("PATH", path).env("CHECKOUT", checkout());
        command.env("CARGO_TARGET_DIR", support::kept("cargo")).env("CARGO_NET_OFFLINE", "true");
        let outcome = command.outcome();
        let mut text = outcome.stdout;
        if !text.is_empty() && !text.ends_with('\n') {
            text += " [no line end]\n";
        }
        match outcome.status {
            Some(0) => text,
            Some(status) => format!("{text}[exit {status}]\n"),
            None => format!("{text}[killed]\n"),
        }
    }
}
