version: "2"
linters:
  default: standard
  enable: [errorlint, forbidigo, misspell, unconvert, nolintlint]
  exclusions:
    rules:
      - {path: "internal/numerics/matrix/|_test.go", linters: [forbidigo]}
  settings:
    forbidigo:
      analyze-types: true
      forbid:
        - pattern: ^mat\.(Eigen|EigenSym|SVD|GSVD|Cond|Dense\.Exp)$|\.D(geev|hseqr|gesvd|syev|trexc)$
          msg: gonum's iterative routines can panic or hang; use the guarded ones in internal/numerics/matrix
    errcheck:
      # A failed write to the terminal has nowhere to be reported; buffered writers report at Flush.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
formatters:
  enable: [gofmt]
