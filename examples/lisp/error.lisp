; An error in a thread reaches whoever joins it, and the cycles that it abandons are still freed.
(define endless (lambda ()
  (define self (lambda () self))
  (endless)))
(print (quote started))
(join (spawn endless))
