; An if whose condition comes back unevaluated chooses when it is evaluated again.
(: later (-> Atom Atom))
(= (later $x) $x)
(= (choice) (if (later (< 1 2)) yes no))
!(choice)
!(let $stuck (choice) $stuck)
