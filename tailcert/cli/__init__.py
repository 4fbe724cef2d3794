"""The command line: parsing and printing, and one module in `commands/` for each command."""
