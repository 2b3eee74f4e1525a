name: Test

on:
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: test-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      # The tests compare files byte for byte.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - name: Rust tests
        run: cargo test --locked
      - name: Install
        run: |
          python -m pip install --upgrade pip
          python -m pip install --editable '.[all]' --group test
      # With CI set, a test would fail for want of the benchmark data, which is not in the repository.
      - name: Python tests, with those that read files
        run: CI= python -m pytest
      - name: Lints and the site
        if: runner.os == 'Linux'
        run: make lint docs

  r:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - run: sudo apt-get update && sudo apt-get install -y r-base-dev r-cran-testthat r-cran-matrix
      - name: R CMD check, and R beside Python
        run: make test-r

  oldest:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.10"
      - name: Python tests, with every dependency at its floor
        run: CI= .ci/oldest python .
