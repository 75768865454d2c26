# This workflow has not run yet. See docs/platforms.md for what has.
name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - if: matrix.os == 'ubuntu-latest'
        uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - if: matrix.os == 'ubuntu-latest'
        name: Install OpenModelica
        run: |
          micromamba create -y -q -p "$RUNNER_TEMP/openmodelica" -c conda-forge openmodelica=1.27.1
          echo "OPENMODELICAHOME=$RUNNER_TEMP/openmodelica" >> "$GITHUB_ENV"
          echo "DDFC_REQUIRE_OMC=1" >> "$GITHUB_ENV"
      - run: python -m pip install -e ".[dev]"
      - run: ddfc run load-step-60
      - run: ruff check .
      - run: ruff format --check .
      - run: mypy
      - run: pytest -n auto --dist worksteal
