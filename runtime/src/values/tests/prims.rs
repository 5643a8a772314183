use super::super::{Effect, Error, Failure, Io, Op, Prim, RecordType, Type, Value, View};
use super::read;

const CASES: &str = include_str!("prims.txt");

fn evaluate(expression: &Value) -> Result<Value, Error> {
    let Some((head, operands)) = expression.as_pair() else { return Ok(expression.clone()) };
    let Some(prim) = Prim::from_name(&head.to_string()) else {
        assert_eq!(*head, Value::symbol("quote"));
        return Ok(operands.elements().next().unwrap().clone());
    };
    Op::Prim(prim).compute(&operands.elements().map(evaluate).collect::<Result<Vec<_>, _>>()?)
}

#[test]
fn primitives_give_the_listed_results() {
    for line in CASES.lines().skip(1) {
        let (expression, expected) = line.split_once(" => ").unwrap();
        match (evaluate(&read(expression)), expected.strip_prefix("error: ")) {
            (Ok(value), None) => assert_eq!(value.to_string(), expected, "{line}"),
            (Err(error), Some(part)) => assert!(error.message().contains(part), "{line}: {error}"),
            (outcome, _) => panic!("{line}: {outcome:?}"),
        }
    }
}

#[test]
fn every_primitive_without_io_has_a_case() {
    for &prim in Prim::ALL.iter().filter(|prim| prim.effect() != Effect::Io) {
        assert!(
            Prim::names().any(|(name, named)| named == prim && CASES.contains(&format!("({name} ")))
                || CASES.contains(&format!("({prim})")),
            "{prim}"
        );
    }
}

fn has_type(value: &Value, wanted: Type) -> bool {
    matches!(
        (wanted, value.view()),
        (Type::Any, _)
            | (Type::Number | Type::Arithmetic | Type::Int, View::Int(_))
            | (Type::Number | Type::Arithmetic | Type::Float, View::Float(_))
            | (Type::Bool, View::Bool(_))
            | (Type::Char, View::Char(_))
            | (Type::Symbol, View::Symbol(_))
            | (Type::Str, View::Str(_))
            | (Type::Pair | Type::List, View::Pair(..))
            | (Type::List, View::Nil)
            | (Type::Vector, View::Vector(_))
            | (Type::Bytevector, View::Bytevector(_))
            | (Type::Unspecified, View::Unspecified)
    )
}

/// The optimizer drops and moves operations on the word of the table.
#[test]
fn the_table_is_true_of_all_sample_operands() {
    let quoted =
        r#"(0 2 -1 9223372036854775807 -9223372036854775808 -0.0 2.5 1e300 +nan.0 #f #\a a "λb" () (#\a) (1 . 2))"#;
    let mut samples = read(quoted).list_to_vec().unwrap();
    samples.extend(vec![read("#(1)"), Value::vector(vec![Value::int(1)]), Value::bytevector(&[1]), Value::eof()]);
    for &prim in Prim::ALL {
        for count in (0..=3).filter(|&count| prim.arity().accepts(count)) {
            for choice in 0..samples.len().pow(count as u32) {
                let pick = |place| samples[choice / samples.len().pow(place) % samples.len()].clone();
                check_against_table(prim, &(0..count as u32).map(pick).collect::<Vec<_>>());
            }
        }
    }
}

fn check_against_table(prim: Prim, operands: &[Value]) {
    let typed = operands.iter().enumerate().all(|(index, operand)| has_type(operand, prim.operand_type(index)));
    assert!(prim.cost(operands) >= 1);
    let holds = match Op::Prim(prim).perform(operands, &mut Io::captured("x")) {
        Err(_) => prim.failure() == Failure::OnValue || prim.failure() == Failure::OnType && !typed,
        Ok(result) => {
            let exact = operands.iter().all(|operand| operand.as_int().is_some());
            (typed || matches!(prim, Prim::IsOdd | Prim::IsEven))
                && has_type(&result, prim.result_type())
                && (prim.result_type() != Type::Arithmetic || result.as_int().is_some() == exact)
        }
    };
    assert!(holds, "{prim} of {operands:?}");
}

#[test]
fn stores_are_seen_by_later_reads() {
    let run = |prim, operands: &[Value]| Op::Prim(prim).compute(operands).unwrap();
    let (vector, bytes) = (Value::vector(vec![Value::nil(); 4]), Value::bytevector(&[0, 0]));
    run(Prim::VectorFill, &[vector.clone(), read("x"), Value::int(1), Value::int(3)]);
    run(Prim::VectorSet, &[vector.clone(), Value::int(0), bytes.clone()]);
    run(Prim::BytevectorSet, &[bytes, Value::int(1), Value::int(200)]);
    assert_eq!(vector.to_string(), "#(#u8(0 200) x x ())");
}

#[test]
fn records_know_their_type() {
    let (point, twin) = (RecordType::leak("point", &["x", "y"]), RecordType::leak("point", &["x", "y"]));
    let record = [Op::MakeRecord(point).compute(&[Value::int(1), Value::int(2)]).unwrap()];
    Op::RecordSet(point, 1).compute(&[record[0].clone(), Value::string("s")]).unwrap();
    assert_eq!(record[0].to_string(), "#<point x: 1 y: \"s\">");
    assert_eq!(Op::RecordRef(point, 0).compute(&record), Ok(Value::int(1)));
    assert_eq!(Op::IsRecord(twin).compute(&record), Ok(Value::boolean(false)));
    assert!(Op::RecordRef(twin, 0).compute(&record).unwrap_err().message().contains("a record of type point"));
}

#[test]
fn spreading_takes_further_operands_from_a_list() {
    assert_eq!(Op::Spread(Prim::Add).compute(&[Value::int(1), read("(2 3)")]), Ok(Value::int(6)));
    assert!(Op::Spread(Prim::Add).compute(&[read("(2 . 3)")]).is_err());
    assert!(Op::Spread(Prim::Car).compute(&[read("((1) (2))")]).is_err());
}

#[test]
fn computing_does_no_input_or_output() {
    assert!(Op::Prim(Prim::Newline).compute(&[]).is_err());
    assert!(Op::Spread(Prim::Display).compute(&[read("(1)")]).is_err());
}

#[test]
fn cost_foresees_large_results() {
    assert!(Prim::MakeVector.cost(&[Value::int(1 << 40)]) > 1 << 40);
    assert!(Prim::StringAppend.cost(&vec![Value::string(&"x".repeat(8000)); 2]) > 2000);
}
