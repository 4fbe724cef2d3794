"""What a cell means, as its whole column settles it: a number, a date, or words."""
