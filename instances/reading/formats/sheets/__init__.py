"""One reader for each kind of workbook. Each gives `Sheet`s, of which `workbooks.py` takes one."""
