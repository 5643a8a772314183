//! A plain Brainfuck interpreter, to compare with: it matches the brackets first, and then runs a command at a time.

use std::io::{self, BufWriter, Write};
use std::{env, fs};

enum Command {
    Right,
    Left,
    Increment,
    Decrement,
    Print,
    Read,
    Open(usize),
    Close(usize),
}

fn parse(text: &str) -> Vec<Command> {
    let (mut commands, mut open) = (Vec::new(), Vec::new());
    for c in text.chars() {
        let here = commands.len();
        let command = match c {
            '>' => Command::Right,
            '<' => Command::Left,
            '+' => Command::Increment,
            '-' => Command::Decrement,
            '.' => Command::Print,
            ',' => Command::Read,
            '[' => {
                open.push(here);
                Command::Open(0)
            }
            ']' => {
                let start = open.pop().expect("unmatched ]");
                commands[start] = Command::Open(here);
                Command::Close(start)
            }
            _ => continue,
        };
        commands.push(command);
    }
    assert!(open.is_empty(), "unmatched [");
    commands
}

fn main() -> io::Result<()> {
    let commands = parse(&fs::read_to_string(env::args().nth(1).expect("usage: interp FILE"))?);
    let text = io::read_to_string(io::stdin())?;
    let (mut input, mut output) = (text.chars(), BufWriter::new(io::stdout().lock()));
    let (mut tape, mut head, mut next) = (vec![0u8; 30_000], 0, 0);
    while let Some(command) = commands.get(next) {
        match *command {
            Command::Right => head += 1,
            Command::Left => head -= 1,
            Command::Increment => tape[head] = tape[head].wrapping_add(1),
            Command::Decrement => tape[head] = tape[head].wrapping_sub(1),
            Command::Print => write!(output, "{}", char::from(tape[head]))?,
            Command::Read => tape[head] = input.next().map_or(0, |c| c as u8),
            Command::Open(end) if tape[head] == 0 => next = end,
            Command::Close(start) if tape[head] != 0 => next = start,
            Command::Open(_) | Command::Close(_) => {}
        }
        next += 1;
    }
    output.flush()
}
