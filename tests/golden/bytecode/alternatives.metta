(= (coin) heads)
(= (coin) tails)
(= (tosses) (collapse (coin)))
