; A function that is the body of a clause runs, and its result is evaluated.
(= (chosen $x) (case $x ((1 (function (return (+ $x 1)))))))
!(chosen 1)
!(switch 1 (($x (function (return (+ $x 2))))))
