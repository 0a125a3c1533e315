; Each call leaves a cycle: its environment holds `next`, and `next` holds that environment.
(define counter (lambda ()
  (define count 0)
  (define next (lambda () (set! count (+ count 1)) count))
  next))

(define first (counter))
(define watch (weak first))
(first)
(print (quote counted) (first))
(set! first nil)
(print (quote dropped) (target watch))
(print (quote collected) (collect) (target watch))

(define repeat (lambda (times action)
  (while (< 0 times) (action) (set! times (+ times -1)))))

; Four threads make counters. They swap some through one list, and all advance one of them.
(define shared (counter))
(define shared-lock (lock))
(define swapped (list))
(define work (lambda ()
  (repeat 100 (lambda ()
    (repeat 10 counter)
    (push! swapped (counter))
    ((pop! swapped))
    (with-lock shared-lock shared)))
  (counter)))

(define threads (list))
(repeat 4 (lambda () (push! threads (spawn work))))
(collect)
(define joined (list))
(while (< 0 (length threads))
  (define thread (pop! threads))
  (print (quote joined) ((join thread)))
  (push! joined thread))
(print (quote shared) (shared))

; What is left: the globals, the shared counter's, and one in the result of each thread.
(collect)
(print (quote environments) (environments))
