;; (queens (1 2 3 4) ?rows) places four queens. Each claims a row and two diagonals by binding their variables.
(((queens ?columns ?rows) (same-length ?columns ?rows) (place-all ?columns ?rows ?ups ?downs))

 ((same-length () ()))
 ((same-length (?x . ?xs) (?y . ?ys)) (same-length ?xs ?ys))

 ((place-all () ?rows ?ups ?downs))
 ((place-all (?queen . ?queens) ?rows ?ups (?down . ?downs))
  (place-all ?queens ?rows (?up . ?ups) ?downs)
  (place ?queen ?rows ?ups ?downs))

 ((place ?queen (?queen . ?rows) (?queen . ?ups) (?queen . ?downs)))
 ((place ?queen (?row . ?rows) (?up . ?ups) (?down . ?downs)) (place ?queen ?rows ?ups ?downs)))
