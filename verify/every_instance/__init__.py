"""What is a design's worst case? The provers, the witness and the adversary."""
