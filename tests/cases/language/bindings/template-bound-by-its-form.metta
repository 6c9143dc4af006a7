; A value that is a form's whole template is evaluated again once the form has bound its variables.
(size 2)
(= (ask $pattern $template) (match &self $pattern $template))
(= (with $pattern $value $body) (let $pattern $value $body))
(= (when $left $right $body) (unify $left $right $body no))
(= (fill $variable $value $body) (chain $value $variable $body))
!(ask (size $n) (+ $n 1))
!(with $n 2 (+ $n 1))
!(when $n 2 (+ $n 1))
!(fill $n 2 (+ $n 1))
!(let $sum (+ $n 1) (let $n 2 $sum))
; What lies deeper stays as it is.
!(with $n 2 (box (+ $n 1)))
!(let* (($sum (+ $n 1)) ($n 2)) $sum)
