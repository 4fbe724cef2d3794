# Save as .github/workflows/tailcert.yml. In another repository, install tailcert from its git URL instead of ".".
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
      - run: pip install .
      - run: tailcert report examples/suite.toml -o tailcert-report
      - uses: actions/upload-artifact@v6
        if: always()
        with:
          name: tailcert-report
          path: tailcert-report/
