; Work enough to compare the modes: ftgc pauses -- example-lisp stw cache.lisp

; Each call leaves a cycle: its environment holds `next`, and `next` holds that environment.
(define counter (lambda ()
  (define count 0)
  (define next (lambda () (set! count (+ count 1)) count))
  next))

(define repeat (lambda (times action)
  (while (< 0 times) (action) (set! times (+ times -1)))))

; A thread fills a cache with counters, which grow old there. It drops others at once.
(define fill (lambda ()
  (define cache (list))
  (repeat 50000 (lambda () (push! cache (counter)) (counter)))
  (length cache)))
(define work (lambda () (repeat 5 fill) (fill)))

(define first (spawn work))
(define second (spawn work))
(print (quote cached) (join first) (join second))
