; A line that starts with ! is a query. Its results are printed in square brackets.
!(println! "Hello, world!")
