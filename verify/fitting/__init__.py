"""Which design would have done best on this history, under a cap on its worst case?"""
