!(println! "hello)
!(+ 1 2)
