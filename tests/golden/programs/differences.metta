; Differences that docs/compatibility.md lists.
!(let* (($value (later (+ 1 2))) (() (add-atom &self (= (later $n) done)))) $value)

(= (binds (+ 1 2)) bound)
!((binds $x) $x)

(= (unfinished) (function (stray)))
!(case (unfinished) (((Error $culprit NoReturn) (quote $culprit))))

(= (inside (P $a)) $a)
!((inside $pair) $pair)

(= (old $a) 1)
(= (forget) (remove-atom &self (= (old $a) 1)))
!(forget)
!(old 0)
