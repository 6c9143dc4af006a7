; An if that cannot choose keeps its variables, and is found ill-typed when it is evaluated again.
(= (unknown) (if (test $x) $x other))
!(unknown)
(= (misused) (if (superpose (1)) a b))
!(misused)
!(let $stuck (misused) $stuck)
