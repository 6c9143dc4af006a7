; Forms reached through a variable or through eval use their definitions in the prelude.
!(let $f case ($f (superpose (1 2)) ((1 one) ($n other))))
!(let $f case ($f (empty) ((1 one) (Empty none))))
!(let $f switch ($f (+ 1 1) ((1 one) (2 (+ 2 2)))))
!(let $f let* ($f (($a 1) ($b (+ $a 1))) ($a $b)))
!(eval (map-atom (1 2) $n (+ $n 1)))
!(eval (filter-atom (1 2) $n (eval (> $n 1))))
!(eval (foldl-atom (1 2) 0 $sum $n (+ $sum $n)))
!(foldl-atom (0 2) 6 $total $n (if-error $total caught (/ $total $n)))
!(function (eval (_minimal-foldl-atom (3 4) 1 $total $n (* $total $n) &self)))
!(case (cdr-atom ()) (((Error $call $why) $why)))
; The library's internal names are free for programs.
(= (_reverse $a $b) ($b $a))
!(_reverse 1 2)
