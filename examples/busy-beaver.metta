; A Turing machine in Minimal MeTTa, running the busy beaver of three states: it writes six ones.
!(pragma! interpreter bare-minimal)

; In a state, reading a cell: what to write, where to move, and the next state.
(= (action A 0) (1 right B))
(= (action A 1) (1 right halt))
(= (action B 0) (0 right C))
(= (action B 1) (1 right B))
(= (action C 0) (1 left C))
(= (action C 1) (1 left A))

; The nearest cell on one side of the head, and the rest. Beyond its ends the tape is blank.
(= (nearest $side)
   (function (unify $side ()
     (return (0 ()))
     (chain (decons-atom $side) $parts (return $parts)))))

; A tape is (tape left cell right). Both sides start at the head.
(= (move right (tape $left $cell $right))
   (function (chain (cons-atom $cell $left) $behind
     (chain (eval (nearest $right)) $parts
       (unify $parts ($next $ahead) (return (tape $behind $next $ahead)) (return Empty))))))
(= (move left (tape $left $cell $right))
   (function (chain (cons-atom $cell $right) $behind
     (chain (eval (nearest $left)) $parts
       (unify $parts ($next $ahead) (return (tape $ahead $next $behind)) (return Empty))))))

(= (run $state (tape $left $cell $right) $steps)
   (unify $state halt
     (return (halted after $steps steps with (tape $left $cell $right)))
     (chain (eval (action $state $cell)) $action
       (unify $action ($written $direction $next)
         (chain (eval (move $direction (tape $left $written $right))) $moved
           (chain (eval (+ $steps 1)) $more
             (eval (run $next $moved $more))))
         (return (Error $state NoAction))))))

!(function (eval (run A (tape () 0 ()) 0)))
