; A program can add facts and rules to itself while it runs.
(= (capital $country)
   (case (match &self (capital-of $country $city) $city)
     ((Empty unknown)
      ($found $found))))

(= (learn $country $city) (add-atom &self (capital-of $country $city)))

!(capital Peru)
!(learn Peru Lima)
!(capital Peru)

; A rule is an atom too. Until there is one, a call stays as it is.
!(double 21)
!(add-atom &self (= (double $n) (* 2 $n)))
!(double 21)
