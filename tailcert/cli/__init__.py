"""The command line: its grammar, and one module for each group of commands."""
