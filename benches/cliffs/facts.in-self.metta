(= (fib $n) (if (< $n 2) $n (+ (fib (- $n 1)) (fib (- $n 2)))))
(= (work $n) (if (== $n 0) Done (let* (($x (fib 3)) ($_ (add-atom &self (Saw $n $x)))) (work (- $n 1)))))
!(work 500000)
