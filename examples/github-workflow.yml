# Save as .github/workflows/tailcert.yml. Set the repository variable TAILCERT_URL to the place that you
# got tailcert from, with a commit: git+https://HOST/PATH/tailcert.git@COMMIT. Name your own suite below.
name: tailcert
on: [push, pull_request]
permissions:
  contents: read
jobs:
  report:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: pip install "tailcert @ ${TAILCERT_URL:?is not set}"
        env:
          TAILCERT_URL: ${{ vars.TAILCERT_URL }}
      - run: tailcert report suite.toml -o tailcert-report
      - uses: actions/upload-artifact@v6
        if: always()
        with:
          name: tailcert-report
          path: tailcert-report/
