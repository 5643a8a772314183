;; How many primes are below the limit.
((fun primes (limit) (count 2 limit 0))

 (fun count (candidate limit found)
   (if (< candidate limit)
       (count (+ candidate 1) limit (+ found (prime candidate 2)))
       found))

 ;; 1 if nothing from divisor up to the square root of n divides it, else 0.
 (fun prime (n divisor)
   (if (< n (* divisor divisor))
       1
       (if (= (mod n divisor) 0) 0 (prime n (+ divisor 1))))))
