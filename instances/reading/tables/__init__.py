"""From rows of cells to buyers: the header, the filters, and the order."""
