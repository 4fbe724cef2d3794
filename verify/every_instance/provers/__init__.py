"""How each kind of design has its worst case proven. Each has one module."""

from verify.designs.design import Design
from verify.designs.kinds import IndependentTable, Kind, LadderMixture, OneSeedTable, kind_of
from verify.every_instance.provers.independent import IndependentProver
from verify.every_instance.provers.mixture import MixtureProver
from verify.every_instance.provers.one_seed import OneSeedProver
from verify.every_instance.provers.prover import Prover

_PROVERS: dict[type[Kind], type[Prover]] = {
    OneSeedTable: OneSeedProver,
    IndependentTable: IndependentProver,
    LadderMixture: MixtureProver,
}


def prover_for(design: Design) -> Prover:
    """What proves this design's worst case."""
    return _PROVERS[type(kind_of(design))](design)
