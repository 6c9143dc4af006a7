; The source of each program-N.mbc, where N is the version of the format.
(: fact (-> Number Number))
(= (fact $n) (if (== $n 0) 1 (* $n (fact (- $n 1)))))
(constants -1 2.5 "text" 'c' True 123456789012345678901234567890)
(= (constants) (match &self (constants $a $b $c $d $e $f) ($a $b $c $d $e $f)))
!(fact 20)
!(constants)
