;; Counts in binary, with a bit for each element of `width`, until the carry reaches the end mark. Returns the bits.
(program (pars width) (vars bits carried going)
  ((:= bits '(end))
   (while width
     ((:= bits (cons 'zero bits))
      (:= width (cdr width))))
   (:= going 'true)
   (while going
     ((while (equal (car bits) 'one)
        ((:= carried (cons 'zero carried))
         (:= bits (cdr bits))))
      (if (equal (car bits) 'end)
          ((:= going '()))
          ((:= bits (cons 'one (cdr bits)))))
      (while carried
        ((:= bits (cons (car carried) bits))
         (:= carried (cdr carried))))))))
