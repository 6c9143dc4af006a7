(= (double $x)
   (* 2 $x)

!(double 4)
