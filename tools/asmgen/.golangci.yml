version: "2"
linters:
  default: standard
  exclusions:
    rules:
      # avo is made to be dot-imported, so that generators read like assembly.
      - text: "should not use dot imports"
        linters: [staticcheck]
formatters:
  enable:
    - gofmt
