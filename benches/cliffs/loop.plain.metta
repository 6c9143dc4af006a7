(= (odd $n) (== (% $n 2) 1))
(= (count $n $sum) (if (== $n 0) $sum (if (odd $n) (count (- $n 1) (+ $sum $n)) (count (- $n 1) $sum))))
!(count 4000000 0)
