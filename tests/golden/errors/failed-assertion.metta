!(assertEqual (+ 1 1) 3)
