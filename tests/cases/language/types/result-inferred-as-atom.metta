; A result type that only comes to be Atom through a type variable does not stop evaluation.
(: wrap (-> Number Atom))
(= (wrap $n) (box (+ $n 1)))
(: call (-> (-> $a $b) $a $b))
(= (call $f $x) ($f $x))
(= (indirect $x) (call wrap $x))
!(call wrap 1)
!(indirect 1)
