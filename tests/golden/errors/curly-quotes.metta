!(println! “hello”)
