;; The nth Fibonacci number, the slow way.
((fun fibonacci (n)
   (if (< n 2)
       n
       (+ (fibonacci (- n 1)) (fibonacci (- n 2))))))
