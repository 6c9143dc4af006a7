; The values of let* are type-checked as those of let are.
!(let* (($x (if (not 1) a b))) done)
