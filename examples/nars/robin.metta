; Asks a NARS reasoner what the space does not hold. Run it with --nars 'NAR shell'.
!(import! &self nars)

(--> robin bird)
((--> bird animal) (tv 1.0 0.9))

!(nars-push &nars &self)
!(nars-query &nars &self (--> robin $what))
!(nars-query &nars &self (--> robin animal))
