; What a match finds is evaluated at every depth, and data stays as it is.
(tower (S (S (S (S (S (S (S (S (S (pair $v Z)))))))))))
(tower (S (S (S (S (S (S (S (S (S (+ 1 2)))))))))))
(tower (S (S (S (S (S (S (S (S (S Empty))))))))))
!(match &self (tower $t) $t)
