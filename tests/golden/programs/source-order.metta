; Results come in source order, left to right and depth first.
(= (coin) heads)
(= (coin) tails)
!((coin) (coin))
!(collapse (superpose (1 (superpose (2 3)) 4)))
!(let $side (coin) (println! (tossed $side)))
