//! The parts of Scheme that the language leaves out, and what to say to someone who reaches for one.

/// Names, separated by spaces, and the advice for them.
const REFUSED: &[(&str, &str)] = &[
    (
        "call/cc call-with-current-continuation call-with-escape-continuation call/ec dynamic-wind",
        "pass the continuation as a procedure, or return a tagged value",
    ),
    ("eval interaction-environment environment load", "all code must be known before the program runs"),
    ("set-car! set-cdr! list-set!", "pairs are immutable: use a vector, or a record with a modifier"),
    ("string-set! string-fill! string-copy!", "strings are immutable: use a vector of characters"),
    (
        "define-syntax let-syntax letrec-syntax syntax-rules syntax-case define-syntax-rule define-macro",
        "there are no macros: write a function, whose calls specialization unfolds",
    ),
    (
        "guard raise raise-continuable with-exception-handler",
        "`error` ends the program: return a tagged value for a failure that is to be handled",
    ),
    (
        "numerator denominator rationalize make-rectangular make-polar real-part imag-part magnitude angle",
        "there are no rational or complex numbers, only 64-bit integers and floats",
    ),
    (
        "open-input-file open-output-file open-binary-input-file open-binary-output-file call-with-input-file \
         call-with-output-file with-input-from-file with-output-to-file close-port close-input-port close-output-port \
         open-input-string open-output-string current-input-port current-output-port current-error-port read",
        "there are no ports: use standard input and output, or pass a file as an argument with `@FILE`",
    ),
    ("delay delay-force force make-promise", "use a procedure without parameters"),
    ("make-parameter parameterize", "pass the value as an argument, or assign a top-level variable"),
    ("exit emergency-exit", "return from the entry, or call `error`"),
    (
        "asin acos exact-integer-sqrt exact-integer? nan? finite? infinite? floor/ truncate/ floor-quotient \
         floor-remainder truncate-quotient truncate-remainder boolean=? symbol=? list-copy make-string string-copy \
         string>? string<=? string>=? string-upcase string-downcase string-map string-for-each string->vector \
         vector->string char-upper-case? char-lower-case? digit-value vector-map vector-for-each vector-append \
         vector-copy vector-copy! bytevector bytevector-copy bytevector-append utf8->string string->utf8",
        "it is not built in: define it in the program, where it specializes like any other function",
    ),
    ("case-lambda", "use a rest parameter"),
    ("define-values", "use `let-values`"),
    ("define-library define-module use-modules require cond-expand", "a program is one file and those it `include`s"),
];

/// The advice for a name that is refused.
pub fn advice(name: &str) -> Option<&'static str> {
    REFUSED.iter().find(|(names, _)| names.split(' ').any(|refused| refused == name)).map(|&(_, advice)| advice)
}

/// Whether a refused name is that of a special form, whose operands are not expressions.
pub fn is_syntax(name: &str) -> bool {
    let starts = ["define-", "let", "syntax-", "case-", "cond-", "guard", "parameterize", "use-modules", "require"];
    advice(name).is_some() && starts.iter().any(|start| name.starts_with(start))
}
