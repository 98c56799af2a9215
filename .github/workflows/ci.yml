name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    container:
      # .ci/run installs Debian's Chromium and Redis.
      image: python:3.11-bookworm
      # Some tests kill servers, and an init process reaps the children that those leave.
      options: --init
    env:
      # The recordings cannot be committed. This repository variable is the address of a .tar.gz
      # file of them, laid out as docs/recordings.md describes.
      RECORDINGS_URL: ${{ vars.RECORDINGS_URL }}
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false

      - name: Fetch the recordings
        if: env.RECORDINGS_URL != ''
        run: |
          folder=$(mktemp --directory)
          curl --fail --silent --show-error --location --retry 3 \
            --output "$folder.tar.gz" "$RECORDINGS_URL"
          tar --extract --gzip --file "$folder.tar.gz" --directory "$folder"
          echo "TRACKER_RECORDINGS=$folder" >>"$GITHUB_ENV"

      - name: Run every check
        if: env.RECORDINGS_URL != ''
        run: bash .ci/run

      - name: Run the checks that need no recordings
        if: env.RECORDINGS_URL == ''
        run: |
          echo "::warning::RECORDINGS_URL is not set, so the tests on real recordings are skipped."
          bash .ci/run --without-recordings
