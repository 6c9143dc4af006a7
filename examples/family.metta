; Facts are atoms in the program's space, and match finds those that fit a pattern.
(parent Ada Ben)
(parent Ada Cleo)
(parent Ben Dara)
(parent Cleo Emil)
(parent Emil Faye)

(= (child $person) (match &self (parent $person $child) $child))

(= (descendant $person) (child $person))
(= (descendant $person) (descendant (child $person)))

!(child Ada)
!(descendant Cleo)

; A comma joins patterns on their shared variables.
!(match &self (, (parent $elder $middle) (parent $middle $young))
        ($elder is a grandparent of $young))
