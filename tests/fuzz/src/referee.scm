;;; Runs many programs in one Guile. The file named on the command line holds the text of standard input, and then for
;;; each run a list of the program's text and its arguments. Each run prints one list: its output, and how it ended.
(use-modules (ice-9 match))
(read-enable 'r7rs-symbols)
(read-enable 'r6rs-hex-escapes)
(print-enable 'r7rs-symbols)
(set-port-encoding! (current-output-port) "UTF-8")
(sigaction SIGALRM (lambda (signal) (throw 'too-slow)))

(define preamble
  '(begin
     (use-modules (ice-9 match) (ice-9 rdelim) (srfi srfi-9) (srfi srfi-11) (srfi srfi-60)
                  ((rnrs bytevectors) #:select (make-bytevector bytevector? bytevector-length
                                                bytevector-u8-ref bytevector-u8-set!)))
     (define-macro (declare . clauses) #f)
     (define-macro (import . libraries) #f)
     (define generalize identity)
     (define exact inexact->exact)
     (define inexact exact->inexact)
     (define (square x) (* x x))
     (define write-string (@ (scheme base) write-string))))

;; Evaluates the program's forms, and returns its entry.
(define (load-program text)
  (let ((module (make-fresh-user-module))
        (port (open-input-string text)))
    (eval preamble module)
    (let next ((names '()))
      (let ((form (read port)))
        (cond ((eof-object? form) (module-ref module (if (memq 'main names) 'main (car (last-pair names)))))
              (else (eval form module)
                    (next (match form (('define (name . _) . _) (cons name names)) (_ names)))))))))

(define (run input text arguments)
  (let* ((output (open-output-string))
         (ending (catch #t
                   (lambda ()
                     (parameterize ((current-output-port output)
                                    (current-input-port (open-input-string input))
                                    (current-warning-port (%make-void-port "w")))
                       (alarm 60)
                       (let ((result (apply (load-program text) arguments)))
                         (unless (unspecified? result)
                           (write result)
                           (newline))
                         #f)))
                   (lambda problem (object->string problem)))))
    (alarm 0)
    (write (list (map char->integer (string->list (get-output-string output))) ending))
    (newline)))

(let* ((port (open-input-file (cadr (command-line)) #:encoding "UTF-8"))
       (input (read port)))
  (do ((job (read port) (read port))) ((eof-object? job))
    (run input (car job) (cdr job))))
