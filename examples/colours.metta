; Every rule that matches a call gives a result.
(= (colour) red)
(= (colour) green)
(= (colour) blue)

!(colour)

; (empty) has no results, so it ends a branch of the search.
(= (other-than $taken)
   (let $colour (colour)
        (if (== $colour $taken) (empty) $colour)))

; The flags of three stripes in which the top is red and neighbours differ.
!(let* (($middle (other-than red))
        ($bottom (other-than $middle)))
       (flag red $middle $bottom))

; collapse gathers all results into one.
!(collapse (other-than green))
