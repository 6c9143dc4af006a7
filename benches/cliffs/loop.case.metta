(= (odd $n) (== (% $n 2) 1))
(= (count $n $sum)
   (case $n
     ((0 $sum)
      ($_ (case (odd $n) ((True (count (- $n 1) (+ $sum $n))) (False (count (- $n 1) $sum))))))))
!(count 4000000 0)
