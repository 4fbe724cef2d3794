"""What is a design's worst case? The provers, the witness and the adversary."""

from instances.lazy import exports

# `from verify.every_instance import worst_case` is a released import.
__getattr__ = exports(__name__, {"guarantee": "WorstCase worst_case"})
