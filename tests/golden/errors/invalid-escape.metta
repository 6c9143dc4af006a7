!(println! "C:\data")
