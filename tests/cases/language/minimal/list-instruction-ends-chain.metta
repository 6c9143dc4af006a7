; The result of a chain is evaluated, and its effects happen once even if its last step fails.
(= (build $head) (chain (1 2) $tail (cons-atom $head $tail)))
(= (split $list) (chain (eval (println! splitting)) $done (decons-atom $list)))
!(build +)
!(case (split ()) (((Error $call $why) failed)))
