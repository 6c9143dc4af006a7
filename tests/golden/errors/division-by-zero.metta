(= (share $n) (/ 100 $n))
(= (report $n) (+ 1 (share $n)))
!(report 0)
