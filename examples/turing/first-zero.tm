;; Finds the first 0, and makes it a 1.
((if 0 goto 3)
 (right)
 (goto 0)
 (write 1))
