((xs reversed)
 (while xs
   (:= reversed (cons (car xs) reversed))
   (:= xs (cdr xs)))
 (:= xs reversed))
