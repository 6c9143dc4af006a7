; Division refuses what is not a number, where the other operators leave the call alone.
(= (third $x) (/ $x 3))
(= (triple $x) (* $x 3))
(= (fixed) (/ red 3))
!(case (third red) (((Error $call $why) (refused (quote $call)))))
!(case (fixed) (((Error $call $why) (refused (quote $call)))))
!(triple red)
