"""The search for mixtures of ladders. All of it is floating point; the checker decides at the end."""
