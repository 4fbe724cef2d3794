# Save as .github/workflows/tailcert.yml. Set the repository variable TAILCERT_URL to the place that you
# got tailcert from, with a commit: git+https://HOST/PATH/tailcert.git@COMMIT. Name your own suite below.
name: tailcert
on: [push, pull_request]
permissions:
  contents: read
jobs:
  report:
    runs-on: ubuntu-latest
    env:
      TAILCERT_URL: ${{ vars.TAILCERT_URL }}
      NUMBA_CACHE_DIR: ${{ github.workspace }}/.tailcert/kernels
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        id: python
        with:
          python-version: "3.11"
      # The installed packages and the compiled kernels, which take over a minute in a first run.
      - uses: actions/cache@v4
        with:
          path: .tailcert
          key: tailcert-${{ runner.os }}-${{ steps.python.outputs.python-version }}-${{ vars.TAILCERT_URL }}
      - name: Install tailcert, unless it is cached
        run: |
          test -x .tailcert/venv/bin/tailcert && exit
          python -m venv .tailcert/venv
          .tailcert/venv/bin/pip install "tailcert @ ${TAILCERT_URL:?is not set}"
      - run: .tailcert/venv/bin/tailcert report suite.toml -o tailcert-report
      - uses: actions/upload-artifact@v6
        if: always()
        with:
          name: tailcert-report
          path: tailcert-report/
