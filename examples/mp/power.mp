;; x to the power y, where a number is a list of that length.
(program (pars x y) (vars power factor rest)
  ((:= power '(1))
   (while y
     ((:= factor power)
      (:= power '())
      (while factor
        ((:= rest x)
         (while rest
           ((:= power (cons '1 power))
            (:= rest (cdr rest))))
         (:= factor (cdr factor))))
      (:= y (cdr y))))))
