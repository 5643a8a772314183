;; Decimal numbers, each followed by a comma.
(* (seq (? "-")
        (+ (range #\0 #\9))
        (? (seq "." (+ (range #\0 #\9))))
        (? (seq (or "e" "E") (? (or "+" "-")) (+ (range #\0 #\9))))
        ","))
