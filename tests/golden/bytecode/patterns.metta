(= (length Nil $n) $n)
(= (length (Cons $head $tail) $n) (length $tail (+ $n 1)))
