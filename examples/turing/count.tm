;; Counts a binary number, lowest bit first, up until it overflows.
((if B goto 11)  ;  0  the carry has run off the end
 (if 0 goto 5)   ;  1
 (write 0)       ;  2  pass the carry on
 (right)         ;  3
 (goto 0)        ;  4
 (write 1)       ;  5
 (left)          ;  6  go back to the lowest bit
 (if B goto 9)   ;  7
 (goto 6)        ;  8
 (right)         ;  9
 (goto 0)        ; 10
 (write 1))      ; 11
