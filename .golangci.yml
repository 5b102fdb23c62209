version: "2"
linters:
  default: standard
  enable: [depguard, errorlint, misspell, nolintlint, revive, unconvert]
  settings:
    depguard:
      rules: # one for each floor of the table in docs/architecture.md, with what it may import
        ground:
          files: ["${base-path}/internal/ground/**", "${base-path}/audiofile/*", "${base-path}/featfile/*", "${base-path}/frontend/*", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/vts-speech/enhance, desc: see docs/architecture.md}]
          allow:
            - github.com/vts-speech/enhance/internal/ground
        gmm:
          files: ["${base-path}/gmm/*", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/vts-speech/enhance, desc: see docs/architecture.md}]
          allow:
            - github.com/vts-speech/enhance/internal/ground
            - github.com/vts-speech/enhance/frontend
        mathematics:
          files: ["${base-path}/distortion/*", "${base-path}/hmm/*", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/vts-speech/enhance, desc: see docs/architecture.md}]
          allow:
            - github.com/vts-speech/enhance/internal/ground
            - github.com/vts-speech/enhance/frontend
            - github.com/vts-speech/enhance/gmm
        engine:
          files: ["${base-path}/internal/engine/**", "${base-path}/enhance/*", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/vts-speech/enhance, desc: see docs/architecture.md}]
          allow:
            - github.com/vts-speech/enhance/internal/ground
            - github.com/vts-speech/enhance/frontend
            - github.com/vts-speech/enhance/gmm
            - github.com/vts-speech/enhance/distortion
            - github.com/vts-speech/enhance/internal/engine
        # The order within the engine.
        engine-words:
          files: ["${base-path}/internal/engine/logpower/*", "${base-path}/internal/engine/recipe/*", "${base-path}/internal/engine/analyzing/*", "${base-path}/internal/engine/spectra/*", "${base-path}/internal/engine/dereverb/*", "${base-path}/internal/engine/filling/*", "${base-path}/internal/engine/builtin/*", "${base-path}/internal/engine/feconf/*", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/vts-speech/enhance/internal/engine, desc: see docs/architecture.md}]
          allow:
            - github.com/vts-speech/enhance/internal/engine/logpower
        engine-first-stages:
          files: ["${base-path}/internal/engine/narrowing/*", "${base-path}/internal/engine/fitting/*", "${base-path}/internal/engine/estimating/*", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/vts-speech/enhance/internal/engine, desc: see docs/architecture.md}]
          allow:
            - github.com/vts-speech/enhance/internal/engine/logpower
            - github.com/vts-speech/enhance/internal/engine/recipe
            - github.com/vts-speech/enhance/internal/engine/analyzing
            - github.com/vts-speech/enhance/internal/engine/spectra
        engine-refining:
          files: ["${base-path}/internal/engine/refining/**", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/vts-speech/enhance/internal/engine, desc: see docs/architecture.md}]
          allow:
            - github.com/vts-speech/enhance/internal/engine/logpower
            - github.com/vts-speech/enhance/internal/engine/recipe
            - github.com/vts-speech/enhance/internal/engine/analyzing
            - github.com/vts-speech/enhance/internal/engine/spectra
            - github.com/vts-speech/enhance/internal/engine/fitting
            - github.com/vts-speech/enhance/internal/engine/refining
        engine-guarding:
          files: ["${base-path}/internal/engine/guarding/*", "${base-path}/internal/engine/summary/*", "${base-path}/internal/engine/saved/*", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/vts-speech/enhance/internal/engine, desc: see docs/architecture.md}]
          allow:
            - github.com/vts-speech/enhance/internal/engine/logpower
            - github.com/vts-speech/enhance/internal/engine/recipe
            - github.com/vts-speech/enhance/internal/engine/analyzing
            - github.com/vts-speech/enhance/internal/engine/spectra
            - github.com/vts-speech/enhance/internal/engine/fitting
        engine-door:
          files: ["${base-path}/internal/engine/refiners/*", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/vts-speech/enhance/internal/engine, desc: see docs/architecture.md}]
          allow:
            - github.com/vts-speech/enhance/internal/engine/builtin
            - github.com/vts-speech/enhance/internal/engine/recipe
            - github.com/vts-speech/enhance/internal/engine/refining
        engine-trackers:
          files: ["${base-path}/internal/engine/tracking/*", "${base-path}/internal/engine/filtering/*", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/vts-speech/enhance/internal/engine, desc: see docs/architecture.md}]
          allow:
            - github.com/vts-speech/enhance/internal/engine/logpower
            - github.com/vts-speech/enhance/internal/engine/recipe
            - github.com/vts-speech/enhance/internal/engine/analyzing
            - github.com/vts-speech/enhance/internal/engine/spectra
            - github.com/vts-speech/enhance/internal/engine/fitting
            - github.com/vts-speech/enhance/internal/engine/narrowing
            - github.com/vts-speech/enhance/internal/engine/estimating
            - github.com/vts-speech/enhance/internal/engine/refining$
            - github.com/vts-speech/enhance/internal/engine/guarding
            - github.com/vts-speech/enhance/internal/engine/summary
            - github.com/vts-speech/enhance/internal/engine/saved
        engine-streams: # they reach a generation of refiners only through the door
          files: ["${base-path}/internal/engine/*", "${base-path}/internal/engine/setup/*", "${base-path}/enhance/*", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/vts-speech/enhance/internal/engine/refining/, desc: see docs/architecture.md}]
        training:
          files: ["${base-path}/internal/training/**", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/vts-speech/enhance, desc: see docs/architecture.md}]
          allow:
            - github.com/vts-speech/enhance/internal/ground
            - github.com/vts-speech/enhance/frontend
            - github.com/vts-speech/enhance/gmm
            - github.com/vts-speech/enhance/distortion
            - github.com/vts-speech/enhance/internal/engine
            - github.com/vts-speech/enhance/internal/training
        ivn:
          files: ["${base-path}/ivn/*", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/vts-speech/enhance, desc: see docs/architecture.md}]
          allow:
            - github.com/vts-speech/enhance/internal/ground
            - github.com/vts-speech/enhance/frontend
            - github.com/vts-speech/enhance/gmm
            - github.com/vts-speech/enhance/distortion
            - github.com/vts-speech/enhance/hmm
            - github.com/vts-speech/enhance/enhance
            - github.com/vts-speech/enhance/internal/engine
            - github.com/vts-speech/enhance/internal/training
        sessions:
          files: ["${base-path}/internal/session/*", "${base-path}/capi/*", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/vts-speech/enhance, desc: see docs/architecture.md}]
          allow:
            - github.com/vts-speech/enhance/internal/ground
            - github.com/vts-speech/enhance/audiofile
            - github.com/vts-speech/enhance/frontend
            - github.com/vts-speech/enhance/gmm
            - github.com/vts-speech/enhance/enhance
            - github.com/vts-speech/enhance/internal/engine
            - github.com/vts-speech/enhance/internal/session
    staticcheck:
      checks: [all, -ST1000, -ST1003, -ST1005] # revive has the first two; errors may start with Kaldi or HTK
  exclusions:
    presets: [std-error-handling]
    rules:
      - text: "SA1019.*(own engine|how the kernels pad)" # deprecated for users, and there for this module
        linters: [staticcheck]
      - path: ^capi/ # its functions have their C names
        text: underscores
      - path: (^|/)gen/ # avo is written to be dot-imported
        text: dot imports
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
