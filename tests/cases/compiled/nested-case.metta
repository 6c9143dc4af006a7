; A case that has not yet needed its alternative gets it when something inside fails.
(= (find $n) (if (== $n 0) (empty) (if (== $n 1) (/ 1 0) (Just $n))))
(= (try $n) (case (find $n) (((Just $x) $x) (Empty none) ((Error $call $why) $why))))
(= (twice $n) (case (try $n) ((none nothing) ($x (got $x)))))
(= (kind $n) (case ((% $n 3) (% $n 5)) (((0 0) both) ((0 $b) three) (($a 0) five) ($other neither))))
!((twice 0) (twice 1) (twice 2))
!((kind 15) (kind 9) (kind 10) (kind 7))
