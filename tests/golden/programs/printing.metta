; How each kind of atom is printed.
(= (fresh) $x)
!(1 -2 2.0 1e21 123456789012345678901234567890 True 'c' "a \"b\"\n" () é)
!((fresh) (fresh))
!(println! "no quotes")
!(empty)
(! (+ 1 2))
