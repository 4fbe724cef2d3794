"""Designs, and what is true of them."""

from typing import TYPE_CHECKING

from instances.lazy import exports

if TYPE_CHECKING:
    from verify.adversary import Attack, attack
    from verify.baselines import Outcome, compare
    from verify.bounds.best_found import BestFound, best_found
    from verify.bounds.interval import Bound, bound, reserve_bound
    from verify.certificate import Certificate, certify
    from verify.checker import Finding
    from verify.designs.design import Design, Level
    from verify.designs.families import build_design
    from verify.designs.files import read_design, write_design
    from verify.every_instance import WorstCase, worst_case
    from verify.mechanism import Mechanism, Rung, draw_seed, price_ladder
    from verify.proofs import Proof, check_proof, read_proof, write_proof
    from verify.welfare import Distribution, evaluate
    from verify.witness import witness_buyers

__all__ = [
    "Attack",
    "BestFound",
    "Bound",
    "Certificate",
    "Design",
    "Distribution",
    "Finding",
    "Level",
    "Mechanism",
    "Outcome",
    "Proof",
    "Rung",
    "WorstCase",
    "attack",
    "best_found",
    "bound",
    "build_design",
    "certify",
    "check_proof",
    "compare",
    "draw_seed",
    "evaluate",
    "price_ladder",
    "read_design",
    "read_proof",
    "reserve_bound",
    "witness_buyers",
    "worst_case",
    "write_design",
    "write_proof",
]

__getattr__ = exports(
    __name__,
    {
        "adversary": "Attack attack",
        "baselines": "Outcome compare",
        "bounds.best_found": "BestFound best_found",
        "bounds.interval": "Bound bound reserve_bound",
        "certificate": "Certificate certify",
        "checker": "Finding",
        "designs.design": "Design Level",
        "designs.families": "build_design",
        "designs.files": "read_design write_design",
        "every_instance": "WorstCase worst_case",
        "mechanism": "Mechanism Rung draw_seed price_ladder",
        "proofs": "Proof check_proof read_proof write_proof",
        "welfare": "Distribution evaluate",
        "witness": "witness_buyers",
    },
)
