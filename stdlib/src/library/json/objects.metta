; A JSON object is a space of (key value) pairs.

(: dict-space (-> Expression Grounded))
(= (dict-space $pairs) (let $object (new-space) (let $added (add-reducts $object $pairs) $object)))

(: get-keys (-> Grounded Atom))
(= (get-keys $object) (function (unify $object ($key $value) (return $key) (return Empty))))

(: get-value (-> Grounded Atom %Undefined%))
(= (get-value $object $key) (match $object ($key $value) $value))
