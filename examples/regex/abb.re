(seq (* (or "a" "b")) "abb")
