; Types decide which arguments are evaluated, and may depend on values.
(: keep (-> Atom Atom))
(= (keep $x) $x)
!(keep (+ 1 2))
(: Nil (Vector $t Z))
(: Cons (-> $t (Vector $t $n) (Vector $t (S $n))))
!(get-type (Cons 1 (Cons 2 Nil)))
