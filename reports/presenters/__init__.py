"""How the result of each public function is shown, whichever door was used to call it.

A presenter has the result's `keys` for JSON and its `rows` for a terminal, and it can `record` the result in a report.
A command, or a check in a suite, only parses what was asked, calls the function, and writes files.
"""
