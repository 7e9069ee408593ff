version: "2"
linters:
  default: standard
  enable: [errorlint, misspell, unconvert, nolintlint]
  settings:
    errcheck:
      # A failed write to the terminal has nowhere to be reported; buffered writers report at Flush.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
formatters:
  enable: [gofmt]
