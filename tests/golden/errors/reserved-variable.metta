(= (first $item#a) $item#a)
