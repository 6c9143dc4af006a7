; A head is typed as an argument is, where `Atom` does not pass for `Bool`.
(= (f) ((if (eval 1) 1 0)))
!(f)
