; The first rule changes what the code assumed, while the second still waits its turn.
(= (r $x) (chain (metta (C $x) %Undefined% &self) $y (chain (eval (add-atom &self (= (C $z) 1))) $_ (return a))))
(= (r $x) (return $x))
!(function (eval (r 5)))
