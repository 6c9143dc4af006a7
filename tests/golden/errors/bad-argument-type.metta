(: age (-> Number Number))
(= (age $year) (- 2000 $year))
!(age "ten")
!(never asked)
