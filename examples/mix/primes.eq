;; The number of primes below n.
((primes (n) (count 2 n 0))
 (count (k n found) (if (< k n) (count (+ k 1) n (+ found (prime k 2))) found))
 (prime (k d) (if (< k (* d d)) 1 (if (= (% k d) 0) 0 (prime k (+ d 1))))))
