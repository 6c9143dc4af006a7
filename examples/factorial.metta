; A function is a rule for rewriting its calls. Integers are exact at any size.
(: factorial (-> Number Number))
(= (factorial $n)
   (if (== $n 0)
       1
       (* $n (factorial (- $n 1)))))

!(factorial 5)
!(factorial 30)
