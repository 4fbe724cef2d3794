"""Designs, and what is true of them."""

import lazy_loader

from instances.lazy import keep_importable

# __init__.pyi lists the public names. Each loads on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

keep_importable(
    {
        "verify.adversary": "verify.every_instance.adversary",
        "verify.baselines": "verify.comparing.baselines",
        "verify.bounds.clock": "verify.clock",
        "verify.bounds.pricing": "verify.bounds.best_path",
        "verify.certificate": "verify.one_instance.certificate",
        "verify.designs.curves": "verify.building.curves",
        "verify.designs.deterministic": "verify.building.deterministic",
        "verify.designs.families": "verify.building.families",
        "verify.designs.grids": "verify.building.grids",
        "verify.designs.posting": "verify.building.posting",
        "verify.designs.recursion": "verify.building.recursion",
        "verify.designs.reserves": "verify.building.reserves",
        "verify.designs.solved": "verify.building.solved",
        "verify.duals": "verify.one_instance.duals",
        "verify.mechanism": "verify.designs.mechanism",
        "verify.sales": "verify.one_instance.sales",
        "verify.staged_ratio": "verify.every_instance.staged_ratio",
        "verify.tables": "verify.designs.tables",
        "verify.welfare": "verify.one_instance.welfare",
        "verify.witness": "verify.every_instance.witness",
        "verify.worst_case_proof": "verify.every_instance.worst_case_proof",
    }
)
