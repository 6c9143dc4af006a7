; modules: json
(n 1)
(= (twice $x) (* 2 $x))
(n 1.0)
(: twice (-> Number Number))
(n "1")
(n 1)
(odd 'c' '\u{20}' True (json-encode 5))
