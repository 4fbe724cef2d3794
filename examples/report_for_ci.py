"""Run a suite of checks, as CI would, and read its numbers."""

from pathlib import Path

import tailcert

report = tailcert.run_suite(Path(__file__).with_name("suite.toml"), "tailcert-report")
table = report.to_dict()  # or to_frame(), with pandas
for check, measure, value in zip(table["check"], table["measure"], table["value"], strict=True):
    print(f"{check}: {measure} = {value}")

print(f"{report.verdict}; open {report.folder / 'index.html'}")
assert report.exit_code == 0
