;; In how many ways n queens fit on a board of n by n. A placement lists the columns taken, the latest row first.
((fun queens (n) (complete nil n n))

 (fun complete (placement rows-left size)
   (if (= rows-left 0) 1 (try size placement rows-left size)))

 (fun try (column placement rows-left size)
   (if (= column 0)
       0
       (let here (if (attacked column placement 1) 0 (complete (pair column placement) (- rows-left 1) size))
         (+ here (try (- column 1) placement rows-left size)))))

 (fun attacked (column placement distance)
   (if (empty? placement)
       #f
       (let gap (- column (head placement))
         (if (= (* gap (* (- gap distance) (+ gap distance))) 0)
             #t
             (attacked column (tail placement) (+ distance 1)))))))
