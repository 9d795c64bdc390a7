version: 2
project_name: ntfsz

before:
  hooks:
    - go run -tags packaging ./cmd/ntfsz package build
    - sh -c "gzip -9nf build/man/*.1"

builds:
  - main: ./cmd/ntfsz
    env: [CGO_ENABLED=0]
    goos: [linux, darwin, windows]
    goarch: [amd64, arm64]
    flags: [-trimpath]
    ldflags: ["-s -w -X main.releaseVersion={{ .Version }}"]
    mod_timestamp: "{{ .CommitTimestamp }}"

archives:
  - formats: [tar.gz]
    format_overrides:
      - goos: windows
        formats: [zip]
    files:
      - README.md
      - LICENSE
      - docs/*
      - { src: build/man/*, dst: man }
      - { src: build/completions/*, dst: completions }

nfpms:
  - formats: [deb]
    maintainer: The ntfsz authors
    license: MIT
    section: utils
    description: |-
      read compressed NTFS images exactly
      Mounts NTFS disk images read-only, extracts files and lists per-file
      compression tables, for LZNT1 and for Windows' system compression.
    recommends: [fuse3]
    contents:
      - { src: ../bin/ntfsz, dst: /usr/sbin/mount.ntfsz, type: symlink }
      - { src: build/man/*.1.gz, dst: /usr/share/man/man1/ }
      - { src: build/completions/ntfsz.bash, dst: /usr/share/bash-completion/completions/ntfsz }
      - { src: build/completions/_ntfsz, dst: /usr/share/zsh/vendor-completions/_ntfsz }
      - { src: build/completions/ntfsz.fish, dst: /usr/share/fish/vendor_completions.d/ntfsz.fish }
      - { src: LICENSE, dst: /usr/share/doc/ntfsz/copyright }
      - { src: README.md, dst: /usr/share/doc/ntfsz/README.md }
      - { src: docs/*, dst: /usr/share/doc/ntfsz/docs/ }

snapshot:
  version_template: "{{ .Version }}-snapshot.{{ .ShortCommit }}"

changelog:
  disable: true
