(= (fib $n) (case (< $n 2) ((True $n) (False (+ (fib (- $n 1)) (fib (- $n 2)))))))
!(fib 32)
