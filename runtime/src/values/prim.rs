//! The table of primitives: all that the evaluator, the analyses and the printers of residual programs know of them.

use super::error::Error;
use super::io::Io;
use super::prims;
use super::raw::Value;
use super::value::View;
use std::fmt;

/// How many operands an operation takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Arity {
    pub min: usize,
    pub max: Option<usize>,
}

/// What an operation does besides giving a result or failing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Effect {
    /// The same operands always give the same result.
    Pure,
    /// It makes an object with an identity of its own.
    Allocates,
    /// The result may depend on what was last stored in an object. Even `eq?` looks into the vectors that pairs hold.
    Reads,
    /// It stores into its first operand.
    Writes,
    Io,
    /// It never returns.
    Raises,
}

/// When an operation that has the right number of operands raises an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    Never,
    /// Only if an operand is not of its stated type.
    OnType,
    /// Also for some operands of the right types: an overflow, an index out of range, a store into a constant.
    OnValue,
}

/// How the result is related to the operands, for arguments that something is bounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    /// One of finitely many values, whatever the operands are: a boolean, a character or its code, a byte.
    Finite,
    /// A proper part of the first operand.
    Part,
    /// A stretch of the first operand, perhaps all of it.
    Slice,
    /// One of the operands, perhaps made inexact.
    Selects,
    /// The length of the first operand.
    Measures,
    /// A new node with exactly the operands as its parts.
    Builds,
    /// A new value that may be larger than any operand.
    Grows,
}

/// The types of operands and results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Any,
    Number,
    /// A result that is an integer if every operand is one, and otherwise a float.
    Arithmetic,
    /// An exact integer. `odd?` and `even?` also take a whole float.
    Int,
    Float,
    Bool,
    Char,
    Symbol,
    Str,
    Pair,
    List,
    Vector,
    Bytevector,
    Unspecified,
    /// There is no result.
    Never,
}

struct Row {
    name: &'static str,
    function: &'static str,
    required: &'static [Type],
    optional: &'static [Type],
    rest: &'static [Type],
    result: Type,
    effect: Effect,
    failure: Failure,
    size: Size,
}

/// A row is: variant, name, function in [`prims`] (required [optional] {any number of} operands) -> result, and so on.
macro_rules! primitives {
    ($($variant:ident $name:literal $function:ident($($required:ident)* $([$($optional:ident)*])? $({$rest:ident})?)
        -> $result:ident, $effect:ident, $failure:ident, $size:ident;)*) => {
        /// A built-in procedure that is not written in the prelude.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Prim {
            $($variant,)*
        }

        static ROWS: &[Row] = &[$(Row {
            name: $name,
            function: stringify!($function),
            required: &[$(Type::$required),*],
            optional: &[$($(Type::$optional),*)?],
            rest: &[$(Type::$rest)?],
            result: Type::$result,
            effect: Effect::$effect,
            failure: Failure::$failure,
            size: Size::$size,
        },)*];

        impl Prim {
            pub const ALL: &'static [Prim] = &[$(Prim::$variant),*];

            #[inline]
            pub(super) fn run(self, operands: &[Value], io: Option<&mut Io>) -> Result<Value, Error> {
                if !self.arity().accepts(operands.len()) {
                    return Err(Error::wrong_argument_count(self.name(), operands.len()));
                }
                match self {
                    $(Prim::$variant => {
                        call!($function $effect io operands ($($required)*) $($($optional)*)? $($rest)?)
                    })*
                }
            }
        }
    };
}

macro_rules! call {
    ($f:ident Io $io:ident $all:ident ()) => {
        prims::$f($io.ok_or_else(no_io)?)
    };
    ($f:ident Io $io:ident $all:ident ($a:ident)) => {
        prims::$f($io.ok_or_else(no_io)?, &$all[0])
    };
    ($f:ident $e:ident $io:ident $all:ident ($a:ident)) => {
        prims::$f(&$all[0])
    };
    ($f:ident $e:ident $io:ident $all:ident ($a:ident $b:ident)) => {
        prims::$f(&$all[0], &$all[1])
    };
    ($f:ident $e:ident $io:ident $all:ident ($a:ident $b:ident $c:ident)) => {
        prims::$f(&$all[0], &$all[1], &$all[2])
    };
    ($f:ident $e:ident $io:ident $all:ident $required:tt $($more:ident)+) => {
        prims::$f($all)
    };
}

primitives! {
    Add "+" add_all({Number}) -> Arithmetic, Pure, OnValue, Grows;
    Sub "-" sub_all(Number {Number}) -> Arithmetic, Pure, OnValue, Grows;
    Mul "*" mul_all({Number}) -> Arithmetic, Pure, OnValue, Grows;
    Div "/" div_all(Number {Number}) -> Arithmetic, Pure, OnValue, Grows;
    NumEq "=" num_eq_all(Number {Number}) -> Bool, Pure, OnType, Finite;
    Lt "<" lt_all(Number {Number}) -> Bool, Pure, OnType, Finite;
    Gt ">" gt_all(Number {Number}) -> Bool, Pure, OnType, Finite;
    Le "<=" le_all(Number {Number}) -> Bool, Pure, OnType, Finite;
    Ge ">=" ge_all(Number {Number}) -> Bool, Pure, OnType, Finite;
    Quotient "quotient" quotient(Number Number) -> Arithmetic, Pure, OnValue, Grows;
    Remainder "remainder" remainder(Number Number) -> Arithmetic, Pure, OnValue, Grows;
    Modulo "modulo" modulo(Number Number) -> Arithmetic, Pure, OnValue, Grows;
    Abs "abs" abs(Number) -> Arithmetic, Pure, OnValue, Grows;
    Min "min" min_all(Number {Number}) -> Arithmetic, Pure, OnType, Selects;
    Max "max" max_all(Number {Number}) -> Arithmetic, Pure, OnType, Selects;
    Gcd "gcd" gcd_all({Number}) -> Arithmetic, Pure, OnValue, Grows;
    Lcm "lcm" lcm_all({Number}) -> Arithmetic, Pure, OnValue, Grows;
    Expt "expt" expt(Number Number) -> Arithmetic, Pure, OnValue, Grows;
    Square "square" square(Number) -> Arithmetic, Pure, OnValue, Grows;
    IsZero "zero?" is_zero(Number) -> Bool, Pure, OnType, Finite;
    IsPositive "positive?" is_positive(Number) -> Bool, Pure, OnType, Finite;
    IsNegative "negative?" is_negative(Number) -> Bool, Pure, OnType, Finite;
    IsOdd "odd?" is_odd(Int) -> Bool, Pure, OnType, Finite;
    IsEven "even?" is_even(Int) -> Bool, Pure, OnType, Finite;
    IsNumber "number?" is_number(Any) -> Bool, Pure, Never, Finite;
    IsInteger "integer?" is_integer(Any) -> Bool, Pure, Never, Finite;
    IsReal "real?" is_number(Any) -> Bool, Pure, Never, Finite;
    IsExact "exact?" is_exact(Number) -> Bool, Pure, OnType, Finite;
    IsInexact "inexact?" is_inexact(Number) -> Bool, Pure, OnType, Finite;
    Exact "exact" exact(Number) -> Int, Pure, OnValue, Grows;
    Inexact "inexact" inexact(Number) -> Float, Pure, OnType, Grows;
    Floor "floor" floor(Number) -> Arithmetic, Pure, OnType, Grows;
    Ceiling "ceiling" ceiling(Number) -> Arithmetic, Pure, OnType, Grows;
    Round "round" round(Number) -> Arithmetic, Pure, OnType, Grows;
    Truncate "truncate" truncate(Number) -> Arithmetic, Pure, OnType, Grows;
    Sqrt "sqrt" sqrt(Number) -> Number, Pure, OnValue, Grows;
    Exp "exp" exp(Number) -> Float, Pure, OnType, Grows;
    Log "log" log(Number [Number]) -> Float, Pure, OnValue, Grows;
    Sin "sin" sin(Number) -> Float, Pure, OnType, Grows;
    Cos "cos" cos(Number) -> Float, Pure, OnType, Grows;
    Tan "tan" tan(Number) -> Float, Pure, OnType, Grows;
    Atan "atan" atan(Number [Number]) -> Float, Pure, OnType, Grows;
    NumberToString "number->string" number_to_string(Number [Int]) -> Str, Pure, OnValue, Grows;
    StringToNumber "string->number" string_to_number(Str [Int]) -> Any, Pure, OnValue, Grows;
    BitwiseAnd "bitwise-and" bitwise_and({Int}) -> Int, Pure, OnType, Grows;
    BitwiseIor "bitwise-ior" bitwise_ior({Int}) -> Int, Pure, OnType, Grows;
    BitwiseXor "bitwise-xor" bitwise_xor({Int}) -> Int, Pure, OnType, Grows;
    BitwiseNot "bitwise-not" bitwise_not(Int) -> Int, Pure, OnType, Grows;
    ArithmeticShift "arithmetic-shift" arithmetic_shift(Int Int) -> Int, Pure, OnValue, Grows;

    Not "not" not(Any) -> Bool, Pure, Never, Finite;
    IsBoolean "boolean?" is_boolean(Any) -> Bool, Pure, Never, Finite;
    IsSymbol "symbol?" is_symbol(Any) -> Bool, Pure, Never, Finite;
    SymbolToString "symbol->string" symbol_to_string(Symbol) -> Str, Pure, OnType, Grows;
    StringToSymbol "string->symbol" string_to_symbol(Str) -> Symbol, Pure, OnType, Grows;
    IsEq "eq?" is_eqv(Any Any) -> Bool, Reads, Never, Finite;
    IsEqv "eqv?" is_eqv(Any Any) -> Bool, Reads, Never, Finite;
    IsEqual "equal?" is_equal(Any Any) -> Bool, Reads, Never, Finite;
    IsProcedure "procedure?" is_procedure(Any) -> Bool, Pure, Never, Finite;

    Cons "cons" cons(Any Any) -> Pair, Pure, Never, Builds;
    Car "car" car(Pair) -> Any, Pure, OnType, Part;
    Cdr "cdr" cdr(Pair) -> Any, Pure, OnType, Part;
    IsPair "pair?" is_pair(Any) -> Bool, Pure, Never, Finite;
    IsNull "null?" is_null(Any) -> Bool, Pure, Never, Finite;

    IsChar "char?" is_char(Any) -> Bool, Pure, Never, Finite;
    CharToInteger "char->integer" char_to_integer(Char) -> Int, Pure, OnType, Finite;
    IntegerToChar "integer->char" integer_to_char(Int) -> Char, Pure, OnValue, Finite;
    CharEq "char=?" char_eq(Char {Char}) -> Bool, Pure, OnType, Finite;
    CharLt "char<?" char_lt(Char {Char}) -> Bool, Pure, OnType, Finite;
    CharGt "char>?" char_gt(Char {Char}) -> Bool, Pure, OnType, Finite;
    CharLe "char<=?" char_le(Char {Char}) -> Bool, Pure, OnType, Finite;
    CharGe "char>=?" char_ge(Char {Char}) -> Bool, Pure, OnType, Finite;
    IsCharAlphabetic "char-alphabetic?" is_char_alphabetic(Char) -> Bool, Pure, OnType, Finite;
    IsCharNumeric "char-numeric?" is_char_numeric(Char) -> Bool, Pure, OnType, Finite;
    IsCharWhitespace "char-whitespace?" is_char_whitespace(Char) -> Bool, Pure, OnType, Finite;
    CharUpcase "char-upcase" char_upcase(Char) -> Char, Pure, OnType, Finite;
    CharDowncase "char-downcase" char_downcase(Char) -> Char, Pure, OnType, Finite;

    IsString "string?" is_string(Any) -> Bool, Pure, Never, Finite;
    String "string" string({Char}) -> Str, Pure, OnType, Grows;
    StringLength "string-length" string_length(Str) -> Int, Pure, OnType, Measures;
    StringRef "string-ref" string_ref(Str Int) -> Char, Pure, OnValue, Finite;
    Substring "substring" substring(Str Int [Int]) -> Str, Pure, OnValue, Slice;
    StringAppend "string-append" string_append({Str}) -> Str, Pure, OnType, Grows;
    StringEq "string=?" string_eq(Str {Str}) -> Bool, Pure, OnType, Finite;
    StringLt "string<?" string_lt(Str {Str}) -> Bool, Pure, OnType, Finite;
    StringToList "string->list" string_to_list(Str [Int Int]) -> List, Pure, OnValue, Grows;
    ListToString "list->string" list_to_string(List) -> Str, Pure, OnValue, Grows;

    IsVector "vector?" is_vector(Any) -> Bool, Pure, Never, Finite;
    Vector "vector" vector({Any}) -> Vector, Allocates, Never, Builds;
    MakeVector "make-vector" make_vector(Int [Any]) -> Vector, Allocates, OnValue, Grows;
    VectorLength "vector-length" vector_length(Vector) -> Int, Pure, OnType, Measures;
    VectorRef "vector-ref" vector_ref(Vector Int) -> Any, Reads, OnValue, Part;
    VectorSet "vector-set!" vector_set(Vector Int Any) -> Unspecified, Writes, OnValue, Finite;
    VectorFill "vector-fill!" vector_fill(Vector Any [Int Int]) -> Unspecified, Writes, OnValue, Finite;
    VectorToList "vector->list" vector_to_list(Vector [Int Int]) -> List, Reads, OnValue, Grows;
    ListToVector "list->vector" list_to_vector(List) -> Vector, Allocates, OnValue, Grows;

    IsBytevector "bytevector?" is_bytevector(Any) -> Bool, Pure, Never, Finite;
    MakeBytevector "make-bytevector" make_bytevector(Int [Int]) -> Bytevector, Allocates, OnValue, Grows;
    BytevectorLength "bytevector-length" bytevector_length(Bytevector) -> Int, Pure, OnType, Measures;
    BytevectorRef "bytevector-u8-ref" bytevector_ref(Bytevector Int) -> Int, Reads, OnValue, Finite;
    BytevectorSet "bytevector-u8-set!" bytevector_set(Bytevector Int Int) -> Unspecified, Writes, OnValue, Finite;

    Error "error" error(Any {Any}) -> Never, Raises, OnValue, Finite;
    Display "display" display(Any) -> Unspecified, Io, Never, Finite;
    Write "write" write(Any) -> Unspecified, Io, Never, Finite;
    Newline "newline" newline() -> Unspecified, Io, Never, Finite;
    WriteChar "write-char" write_char(Char) -> Unspecified, Io, OnType, Finite;
    WriteString "write-string" write_string(Str) -> Unspecified, Io, OnType, Finite;
    ReadChar "read-char" read_char() -> Any, Io, Never, Finite;
    PeekChar "peek-char" peek_char() -> Any, Io, Never, Finite;
    ReadLine "read-line" read_line() -> Any, Io, Never, Grows;
    IsEofObject "eof-object?" is_eof_object(Any) -> Bool, Pure, Never, Finite;
}

/// Other names of primitives.
const ALIASES: &[(&str, Prim)] = &[("exact->inexact", Prim::Inexact), ("inexact->exact", Prim::Exact)];

fn no_io() -> Error {
    Error::raised(format_args!("input and output are not possible here"))
}

impl Prim {
    /// Every name of a primitive.
    pub fn names() -> impl Iterator<Item = (&'static str, Prim)> {
        Prim::ALL.iter().map(|&prim| (prim.name(), prim)).chain(ALIASES.iter().copied())
    }

    pub fn from_name(name: &str) -> Option<Prim> {
        Prim::names().find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    #[inline]
    fn row(self) -> &'static Row {
        &ROWS[self as usize]
    }

    pub fn name(self) -> &'static str {
        self.row().name
    }

    /// The name of the function in [`prims`] that does it. That takes `&mut Io` if the effect is [`Effect::Io`], then a
    /// `&Value` for each operand if their number is fixed, and otherwise a `&[Value]` of an accepted length.
    pub fn function(self) -> &'static str {
        self.row().function
    }

    #[inline]
    pub fn arity(self) -> Arity {
        let Row { required, optional, rest, .. } = self.row();
        Arity { min: required.len(), max: if rest.is_empty() { Some(required.len() + optional.len()) } else { None } }
    }

    /// The type that the operand with this index must have.
    pub fn operand_type(self, index: usize) -> Type {
        let Row { required, optional, rest, .. } = self.row();
        required.iter().chain(*optional).nth(index).or(rest.first()).copied().unwrap_or(Type::Any)
    }

    pub fn result_type(self) -> Type {
        self.row().result
    }

    #[inline]
    pub fn effect(self) -> Effect {
        self.row().effect
    }

    pub fn failure(self) -> Failure {
        self.row().failure
    }

    /// Whether some operands, of the right number, make it fail.
    pub fn can_fail(self) -> bool {
        self.failure() != Failure::Never
    }

    pub fn size(self) -> Size {
        self.row().size
    }

    /// About how many words it makes or visits, and at least 1. A budget can be charged this before memory is taken.
    /// Comparing pairs and vectors counts as 1: it takes time linear in data that has been paid for.
    #[inline]
    pub fn cost(self, operands: &[Value]) -> u64 {
        let extent = |operand: &Value| match operand.view() {
            View::Str(text) => text.len() as u64,
            View::Symbol(symbol) => symbol.as_str().len() as u64,
            View::Vector(elements) => elements.len() as u64,
            _ => operand.elements().count() as u64,
        };
        let int = |index: usize| operands.get(index).and_then(Value::as_int).map(|n| n.max(0) as u64);
        let first = || operands.first().map_or(0, extent);
        let stretch = |at| int(at + 1).unwrap_or(u64::MAX).min(first()).saturating_sub(int(at).unwrap_or(0));
        1 + match self {
            Prim::MakeVector => int(0).unwrap_or(0),
            Prim::MakeBytevector => int(0).unwrap_or(0) / 8,
            Prim::Substring => stretch(1) / 8,
            Prim::StringToList | Prim::VectorToList => stretch(1),
            Prim::VectorFill => stretch(2),
            Prim::ListToString | Prim::ListToVector => first(),
            Prim::StringAppend
            | Prim::StringEq
            | Prim::StringLt
            | Prim::StringToSymbol
            | Prim::StringToNumber
            | Prim::SymbolToString => operands.iter().map(extent).sum::<u64>() / 8,
            _ => 0,
        }
    }
}

impl Arity {
    #[inline]
    pub fn accepts(self, count: usize) -> bool {
        self.min <= count && self.max.is_none_or(|max| count <= max)
    }

    /// The number of operands, if there is only one choice.
    pub fn fixed(self) -> Option<usize> {
        self.max.filter(|&max| max == self.min)
    }
}

impl fmt::Display for Prim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
