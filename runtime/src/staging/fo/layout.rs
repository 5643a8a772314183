//! S-expressions, and their layout in the customary Scheme style.

const WIDTH: usize = 100;
/// Indentation stops growing here, so that the text stays linear in the program however deep it nests.
const MAX_INDENT: usize = 120;

#[derive(Clone)]
pub enum Form {
    Word(String),
    List { items: Vec<Form>, width: usize },
}

pub fn word(text: impl Into<String>) -> Form {
    Form::Word(text.into())
}

pub fn list(items: impl IntoIterator<Item = Form>) -> Form {
    let items: Vec<Form> = items.into_iter().collect();
    let width = 1 + items.iter().map(|item| item.width() + 1).sum::<usize>();
    Form::List { items, width }
}

pub fn call(head: &str, operands: impl IntoIterator<Item = Form>) -> Form {
    list([word(head)].into_iter().chain(operands))
}

impl Form {
    fn width(&self) -> usize {
        match self {
            Form::Word(text) => text.chars().count(),
            Form::List { width, .. } => *width,
        }
    }

    pub fn is(&self, text: &str) -> bool {
        matches!(self, Form::Word(own) if own == text)
    }

    /// The word that a list starts with.
    pub fn head(&self) -> Option<&str> {
        let Form::List { items, .. } = self else { return None };
        let Form::Word(head) = items.first()? else { return None };
        Some(head)
    }

    pub fn starts_with(&self, head: &str) -> bool {
        self.head() == Some(head)
    }

    /// The operands of a form that starts with `head`. Any other form is its own only operand.
    pub fn splice(self, head: &str) -> Vec<Form> {
        match self {
            Form::List { mut items, .. } if items.first().is_some_and(|first| first.is(head)) => items.split_off(1),
            other => vec![other],
        }
    }

    /// Appends the form, which starts in the given column.
    pub fn write(&self, out: &mut String, column: usize) {
        let Form::List { items, width } = self else { return self.write_flat(out) };
        if column + width <= WIDTH && !self.always_breaks() {
            return self.write_flat(out);
        }
        // How many items share the first line, and the column of the others.
        let (leading, indent) = match items.first() {
            Some(Form::Word(head)) => match head.as_str() {
                "define" | "lambda" | "let" | "let*" | "let-values" | "let*-values" | "when" | "unless"
                | "define-record-type" => (2, column + 2),
                "begin" => (1, column + 2),
                _ if head.len() > 14 || column > WIDTH / 2 => (1, column + 1),
                _ => (2, column + head.chars().count() + 2),
            },
            _ => (1, column + 1),
        };
        let indent = indent.min(MAX_INDENT);
        let fill = items.iter().all(|item| matches!(item, Form::Word(_)));
        let mut at = column + 1;
        out.push('(');
        for (index, item) in items.iter().enumerate() {
            if index >= leading && !(fill && at + item.width() < WIDTH) {
                out.push('\n');
                out.extend(std::iter::repeat_n(' ', indent));
                at = indent;
            } else if index > 0 {
                out.push(' ');
                at += 1;
            }
            item.write(out, at);
            at += item.width();
        }
        out.push(')');
    }

    fn always_breaks(&self) -> bool {
        let Form::List { items, width } = self else { return false };
        let is_function = self.starts_with("define") && matches!(items.get(1), Some(Form::List { .. }));
        let is_block = ["cond", "let", "let*", "let-values", "let*-values"].iter().any(|head| self.starts_with(head));
        is_function || is_block || (self.starts_with("if") && *width > WIDTH / 2)
    }

    fn write_flat(&self, out: &mut String) {
        match self {
            Form::Word(text) => out.push_str(text),
            Form::List { items, .. } => {
                out.push('(');
                for (index, item) in items.iter().enumerate() {
                    if index > 0 {
                        out.push(' ');
                    }
                    item.write_flat(out);
                }
                out.push(')');
            }
        }
    }
}
