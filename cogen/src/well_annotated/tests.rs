use cogen_runtime::values::with_big_stack;

use super::*;
use crate::source::Sources;
use crate::{expand, termination};

const PROGRAM: &str = r#"
    (define (main n x)
      (let ((add (lambda (y) (+ x y))) (cell (make-vector 1 n)))
        (vector-set! cell 0 (generalize n))
        (display "x is ")
        (if (< n x) (twice add (count n x)) (twice - (vector-ref cell 0)))))
    (define (twice f y) (f (f y)))
    (define (count n x) (if (= x 0) n (count n (- x 1))))"#;

/// Claims that the `target`th term that is not static is static. False if there are fewer.
fn falsify(two_level: &mut TwoLevel, target: usize) -> bool {
    let mut seen = 0;
    for variant in &mut two_level.variants {
        variant.body.walk_mut(&mut |term| {
            if term.time != Time::Static {
                if seen == target {
                    term.time = Time::Static;
                }
                seen += 1;
            }
        });
    }
    target < seen
}

#[test]
fn every_false_claim_that_a_term_is_static_is_caught() {
    let test = || {
        let program = expand::load_text(&mut Sources::new(), "test.fo", PROGRAM, &Default::default()).unwrap();
        let sound = termination::analyze(&program).two_level;
        assert_eq!(check(&program, &sound), []);
        for target in 0.. {
            let mut unsound = sound.clone();
            if !falsify(&mut unsound, target) {
                return assert!(target > 20, "the program should have many dynamic terms");
            }
            assert!(!check(&program, &unsound).is_empty(), "term {target} passes as static");
        }
    };
    with_big_stack(test).unwrap();
}
