; The types and rules that every module sees. Names that start with _ are internal.
; A rule that is a `function` gives its final answer in one `eval` step, so Minimal MeTTa can call it.

; Types and errors

(: = (-> $t $t %Undefined%))
(: SpaceType Type)
(: ErrorType Type)
(: Error (-> Atom Atom ErrorType))
(: BadType (-> Type Type ErrorDescription))
(: BadArgType (-> Number Type Type ErrorDescription))
(: IncorrectNumberOfArguments ErrorDescription)

; The instructions of Minimal MeTTa

(: eval (-> Atom Atom))
(: evalc (-> Atom SpaceType Atom))
(: chain (-> Atom Variable Atom %Undefined%))
(: unify (-> Atom Atom Atom Atom %Undefined%))
(: function (-> Atom Atom))
(: return (-> $t $t))
(: cons-atom (-> Atom Expression Atom))
(: decons-atom (-> Expression Atom))
(: collapse-bind (-> Atom Expression))
(: superpose-bind (-> Expression Atom))
(: metta (-> Atom Type SpaceType Atom))
(: context-space (-> SpaceType))

; Control

(: if (-> Bool Atom Atom $t))
(= (if True $yes $no) $yes)
(= (if False $yes $no) $no)

(: let (-> Atom %Undefined% Atom %Undefined%))
(= (let $pattern $value $body) (unify $value $pattern $body Empty))

(: let* (-> Expression Atom %Undefined%))
(= (let* $pairs $body)
   (chain (decons-atom $pairs) $split
     (unify $split ($pair $rest)
       (unify $pair ($pattern $value)
         (let $pattern $value (let* $rest $body))
         (Error (let* $pairs $body) "let* takes a list of (pattern value) pairs"))
       $body)))

(: switch-minimal (-> Atom Expression Atom))
(= (switch-minimal $value $clauses)
   (function (chain (decons-atom $clauses) $split
     (unify $split (($pattern $body) $rest)
       (unify $value $pattern
         (chain (eval (_same $body NotReducible)) $declined
           (unify $declined True
             (return Empty)
             ; As a rule's result, a body that is a function runs here.
             (chain (eval (noeval $body)) $result (return $result))))
         (chain (eval (switch-minimal $value $rest)) $later (return $later)))
       (return Empty)))))

(: switch-internal (-> Atom Expression Atom))
(= (switch-internal $value ($clause $rest))
   (function (chain (cons-atom $clause $rest) $clauses
     (chain (eval (switch-minimal $value $clauses)) $body (return $body)))))

(: switch (-> %Undefined% Expression %Undefined%))
(= (switch $value $clauses)
   (function (chain (eval (switch-minimal $value $clauses)) $body (return $body))))

(: case (-> Atom Expression %Undefined%))
(= (case $subject $clauses)
   (function (chain (context-space) $space
     (chain (collapse-bind (metta $subject %Undefined% $space)) $results
       (chain (unify $results () (eval (noeval Empty)) (superpose-bind $results)) $choose
         (chain $choose $value
           (chain (eval (switch-minimal $value $clauses)) $body (return $body))))))))

(: id (-> $t $t))
(= (id $value) $value)

(: noeval (-> Atom Atom))
(= (noeval $atom) $atom)

(: quote (-> Atom Atom))
(= (quote $atom) NotReducible)

(: unquote (-> %Undefined% %Undefined%))
(= (unquote (quote $atom)) $atom)

(: noreduce-eq (-> Atom Atom Bool))
(= (noreduce-eq $left $right) (_same $left $right))

(: atom-subst (-> Atom Variable Atom Atom))
(= (atom-subst $value $variable $template)
   (function (chain (eval (_substitute $value $variable $template)) $boxed
     (unify $boxed ($filled)
       (return $filled)
       (return (Error (atom-subst $value $variable $template) NoReturn))))))

(: if-error (-> Atom Atom Atom %Undefined%))
(= (if-error $atom $yes $no)
   (function (chain (eval (_is-error $atom)) $failed (unify $failed True (return $yes) (return $no)))))

(: return-on-error (-> Atom Atom %Undefined%))
(= (return-on-error $atom $next)
   (function (chain (eval (_is-error-or-empty $atom)) $failed
     (unify $failed True (return (return $atom)) (return $next)))))

; Alternatives

(= (empty) Empty)

(: collapse (-> Atom Atom))
(= (collapse $atom) (function (chain (eval (_collapse $atom)) $results (return $results))))

(: unique (-> Atom %Undefined%))
(= (unique $atom)
   (chain (eval (_collapse $atom)) $all (chain (eval (unique-atom $all)) $kept (superpose $kept))))

(: union (-> Atom Atom %Undefined%))
(= (union $left $right) (_combine-result-sets union-atom $left $right))

(: intersection (-> Atom Atom %Undefined%))
(= (intersection $left $right) (_combine-result-sets intersection-atom $left $right))

(: subtraction (-> Atom Atom %Undefined%))
(= (subtraction $left $right) (_combine-result-sets subtraction-atom $left $right))

(: _combine-result-sets (-> Atom Atom Atom %Undefined%))
(= (_combine-result-sets $operation $left $right)
   (chain (eval (_collapse $left)) $these (chain (eval (_collapse $right)) $those
     (chain (eval ($operation $these $those)) $kept (superpose $kept)))))

; Expressions as lists

; Programs compare these two errors word for word.
(: car-atom (-> Expression %Undefined%))
(= (car-atom $list)
   (chain (decons-atom $list) $split
     (unify $split ($first $rest) $first
       (Error (car-atom $list) "car-atom expects a non-empty expression as an argument"))))

(: cdr-atom (-> Expression Expression))
(= (cdr-atom $list)
   (chain (decons-atom $list) $split
     (unify $split ($first $rest) $rest
       (Error (cdr-atom $list) "cdr-atom expects a non-empty expression as an argument"))))

(: if-decons-expr (-> Expression Variable Variable Atom Atom %Undefined%))
(= (if-decons-expr $list $first $rest $yes $no)
   (function (chain (decons-atom $list) $split (unify $split ($first $rest) (return $yes) (return $no)))))

(= (first-from-pair $pair)
   (function (unify $pair ($first $second)
     (return $first)
     (return (Error (first-from-pair $pair) "this is not a pair")))))

(: map-atom (-> Expression Variable Atom Expression))
(= (map-atom $list $variable $template)
   (function (chain (eval (_instances $list $variable $template)) $parts
     (unify $parts ($todo $done)
       (chain (eval (_map-atom-loop $todo $done)) $mapped (return $mapped))
       (return (Error (map-atom $list $variable $template) NoReturn))))))

(= (_map-atom-loop $todo $done)
   (function (unify $todo () (return $done)
     (chain (decons-atom $todo) $split (unify $split ($instruction $rest)
       (chain $instruction $item (chain (cons-atom $item $done) $more
         (chain (eval (_map-atom-loop $rest $more)) $mapped (return $mapped))))
       (return $done))))))

(: filter-atom (-> Expression Variable Atom Expression))
(= (filter-atom $list $variable $test)
   (function (chain (eval (_reverse $list)) $todo
     (chain (eval (_filter-atom-loop $todo (|-> ($variable) $test) ())) $kept
       (unify $kept NoReturn (return (Error (filter-atom $list $variable $test) NoReturn)) (return $kept))))))

(= (_filter-atom-loop $todo $test $kept)
   (function (unify $todo () (return $kept)
     (chain (decons-atom $todo) $split (unify $split ($item $rest)
       (chain (context-space) $space (chain (metta (_apply $test ($item)) %Undefined% $space) $step
         (chain (eval (_filter-atom-verdict $step)) $verdict
           (unify $verdict True
             (chain (cons-atom $item $kept) $more
               (chain (eval (_filter-atom-loop $rest $test $more)) $all (return $all)))
             (unify $verdict False
               (chain (eval (_filter-atom-loop $rest $test $kept)) $all (return $all))
               (return NoReturn))))))
       (return $kept))))))

; A test that is wrapped in `eval` may be several steps from its answer.
(= (_filter-atom-verdict $step)
   (function (unify $step True (return True) (unify $step False (return False)
     (chain (context-space) $space (chain (metta $step %Undefined% $space) $verdict (return $verdict)))))))

(: foldl-atom (-> Expression Atom Variable Variable Atom %Undefined%))
(= (foldl-atom $list $start $total $item $step)
   (function (chain (eval (_can-fold $list $total $item)) $fits
     (unify $fits True
       (chain (eval (_foldl-atom-loop $list (|-> ($total $item) $step) $start)) $result (return $result))
       (return (Error (foldl-atom $list $start $total $item $step) NoReturn))))))

(= (_foldl-atom-loop $todo $step $total)
   (function (unify $todo () (return $total)
     (chain (decons-atom $todo) $split (unify $split ($item $rest)
       (chain (context-space) $space
         (chain (metta (_apply $step ($total $item)) %Undefined% $space) $next
           (chain (eval (_foldl-atom-loop $rest $step $next)) $result (return $result))))
       (return $total))))))

; What hyperon builds its foldl-atom on. Programs call it from their own `function`s, hence the `return`.
(: _minimal-foldl-atom (-> Expression Atom Variable Variable Atom SpaceType %Undefined%))
(= (_minimal-foldl-atom $list $start $total $item $step $space)
   (chain (metta (foldl-atom $list $start $total $item $step) %Undefined% $space) $result (return $result)))

(: for-each-in-atom (-> Expression Atom (->)))
(= (for-each-in-atom $list $action)
   (if (_same $list ())
     ()
     (let* (($item (car-atom $list)) ($rest (cdr-atom $list)) ($ignored ($action $item)))
       (for-each-in-atom $rest $action))))

; Types

(: is-function (-> Type Bool))
(= (is-function $type) (_is-arrow $type))

(= (type-cast $atom $type $space)
   (function (chain (eval (_has-type $atom $type $space)) $fits
     (unify $fits True (return $atom) (return (Error $atom BadType))))))

(= (match-types $left $right $yes $no)
   (function (chain (eval (_either-is-any $left $right)) $any
     (unify $any True (return $yes) (unify $left $right (return $yes) (return $no))))))

(= (match-type-or $found $left $right)
   (function (chain (eval (match-types $left $right True False)) $fits
     (chain (eval (or $found $fits)) $either (return $either)))))

; Spaces and states

(: add-reduct (-> SpaceType %Undefined% (->)))
(= (add-reduct $space $atom) (add-atom $space $atom))

(: add-reducts (-> SpaceType %Undefined% (->)))
(= (add-reducts $space $atoms) (_add-all $space $atoms))

(: add-atoms (-> SpaceType Expression (->)))
(= (add-atoms $space $atoms) (_add-all $space $atoms))

(: new-state (-> $t (StateMonad $t)))
(= (new-state $content) (_new-state $content))

; Assertions

(: assert (-> Atom (->)))
(= (assert $claim)
   (chain (context-space) $space (chain (metta $claim %Undefined% $space) $verdict
     (unify $verdict True () (Error (assert $claim) ($claim not True))))))

(: assertIncludes (-> Atom Expression (->)))
(= (assertIncludes $atom $wanted)
   (chain (eval (_collapse $atom)) $got (chain (eval (subtraction-atom $wanted $got)) $missing
     (unify $missing () ()
       (Error (assertIncludes $atom $wanted) (assertIncludes error: $missing not included in result: $got))))))

(: assertEqual (-> Atom Atom (->)))
(= (assertEqual $a $b)
   (chain (eval (_collapse $a)) $got (chain (eval (_collapse $b)) $want
     (eval (_expect $got $want (assertEqual $a $b))))))

(: assertEqualMsg (-> Atom Atom Atom (->)))
(= (assertEqualMsg $a $b $why)
   (chain (eval (_collapse $a)) $got (chain (eval (_collapse $b)) $want
     (eval (_expect $got $want (assertEqualMsg $a $b) $why)))))

(: assertEqualToResult (-> Atom Atom (->)))
(= (assertEqualToResult $a $want)
   (chain (eval (_collapse $a)) $got (eval (_expect $got $want (assertEqualToResult $a $want)))))

(: assertEqualToResultMsg (-> Atom Atom Atom (->)))
(= (assertEqualToResultMsg $a $want $why)
   (chain (eval (_collapse $a)) $got (eval (_expect $got $want (assertEqualToResultMsg $a $want) $why))))

(: assertAlphaEqual (-> Atom Atom (->)))
(= (assertAlphaEqual $a $b)
   (chain (eval (_collapse $a)) $got (chain (eval (_collapse $b)) $want
     (eval (_expect-alpha $got $want (assertAlphaEqual $a $b))))))

(: assertAlphaEqualMsg (-> Atom Atom Atom (->)))
(= (assertAlphaEqualMsg $a $b $why)
   (chain (eval (_collapse $a)) $got (chain (eval (_collapse $b)) $want
     (eval (_expect-alpha $got $want (assertAlphaEqualMsg $a $b) $why)))))

(: assertAlphaEqualToResult (-> Atom Atom (->)))
(= (assertAlphaEqualToResult $a $want)
   (chain (eval (_collapse $a)) $got (eval (_expect-alpha $got $want (assertAlphaEqualToResult $a $want)))))

(: assertAlphaEqualToResultMsg (-> Atom Atom Atom (->)))
(= (assertAlphaEqualToResultMsg $a $want $why)
   (chain (eval (_collapse $a)) $got (eval (_expect-alpha $got $want (assertAlphaEqualToResultMsg $a $want) $why))))

; Documentation

(: @doc (-> Atom DocDescription DocInformal))
(: @doc (-> Atom DocDescription DocParameters DocReturnInformal DocInformal))
(: @desc (-> String DocDescription))
(: @params (-> Expression DocParameters))
(: @param (-> String DocParameterInformal))
(: @param (-> DocType DocDescription DocParameter))
(: @return (-> String DocReturnInformal))
(: @return (-> DocType DocDescription DocReturn))
(: @doc-formal (-> DocItem DocKindFunction DocType DocDescription DocParameters DocReturn DocFormal))
(: @doc-formal (-> DocItem DocKindAtom DocType DocDescription DocFormal))
(: @doc-formal (-> DocItem DocKindFunction DocType DocDescription DocFormal))
(: @item (-> Atom DocItem))
(: @type (-> Type DocType))
(: (@kind function) DocKindFunction)
(: (@kind atom) DocKindAtom)

(: get-doc (-> SpaceType Atom %Undefined%))
(= (get-doc $space $name) (_documentation $space $name))

(: get-doc-single-atom (-> SpaceType Atom %Undefined%))
(= (get-doc-single-atom $space $name) (_documentation $space $name))

(: get-doc-atom (-> SpaceType Atom %Undefined%))
(= (get-doc-atom $space $name) (_atom-documentation $space $name))

(: get-doc-function (-> SpaceType Atom Type %Undefined%))
(= (get-doc-function $space $name $type) (_function-documentation $space $name $type))

(: get-doc-params (-> Expression Atom Expression (Expression Atom)))
(= (get-doc-params $parameters $result $types) (_typed-parameters $parameters $result $types))

(: undefined-doc-function-type (-> Expression Type))
(= (undefined-doc-function-type $parameters)
   (let $types (map-atom $parameters $each %Undefined%) (cons-atom %Undefined% $types)))

(: help! (-> Atom (->)))
(: help! (-> (->)))
(= (help!) (help! corelib))
(= (help! $name)
   (case (help-internal! $name)
     ((Empty (println! (format-args "No documentation found for {}" ($name)))) ($done $done))))

(: help-internal! (-> Atom (->)))
(= (help-internal! $name)
   (if (_explain (mod-space! top) $name)
     ()
     (case (mod-space! $name) (((Error $call $reason) Empty) ($space (help-space! $space))))))

(: help-space! (-> SpaceType (->)))
(= (help-space! $space) (_list-documented $space))

(: help-param! (-> Atom (->)))
(= (help-param! (@param (@type $type) (@desc $text))) (println! (format-args "  (type {}) {}" ($type $text))))
