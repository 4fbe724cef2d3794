"""The staged game: its stages, its grid of welfare and its lots."""
