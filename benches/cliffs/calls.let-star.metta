(= (fib $n)
   (let* (($small (< $n 2)))
     (if $small $n (let* (($a (fib (- $n 1))) ($b (fib (- $n 2)))) (+ $a $b)))))
!(fib 32)
