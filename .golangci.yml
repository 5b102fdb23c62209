version: "2"
linters:
  default: standard
  enable: [errorlint, misspell, nolintlint, revive, unconvert]
  settings:
    staticcheck:
      checks: [all, -ST1000, -ST1003, -ST1005] # revive has the first two; errors may start with Kaldi or HTK
  exclusions:
    presets: [std-error-handling]
    rules:
      - path: ^capi/ # its functions have their C names
        text: underscores
      - path: (^|/)gen/ # avo is written to be dot-imported
        text: dot imports
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
