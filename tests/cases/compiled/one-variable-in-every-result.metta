; A rule's unbound variable is the same variable in each of its results.
(= (after) (let $c (superpose (a b)) $y))
(= (inside) (superpose ((box $y) (box $y))))
(= (shared) (let $c (superpose (a b)) (pair $y $y)))
!(collapse (after))
!(collapse (inside))
!(collapse (shared))
