; Stored data is evaluated when it is matched, however deep the call in it lies.
(stored (S (S (S (S (S (S (S (S (+ 1 2))))))))) (T (U a) (U b)))
(= (fetch) (match &self (stored $x $y) ($y $x)))
!(fetch)
(= (U b) changed)
!(fetch)
