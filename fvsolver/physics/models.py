"""Which correlations a case uses."""

from dataclasses import dataclass

from ..case.channels import Models
from ..correlations.registry import REGISTRY, Correlation

DEFAULTS = {
    "single_phase": "muzychka-yovanovich-2004",
    "onset": "sato-matsumura-1964",
    "subcooled": "superposition",
    "boiling": "kim-mudawar-2013",
    "dryout": "kim-mudawar-2013",
    "post_dryout": "dougall-rohsenow-1963",
    "condensation": "kim-mudawar-2013",
    "friction": "kim-mudawar-2013",
    "void_fraction": "zivi-1964",
}


@dataclass(frozen=True)
class Selection:
    single_phase: Correlation
    onset: Correlation
    subcooled: Correlation
    boiling: Correlation
    dryout: Correlation
    post_dryout: Correlation
    condensation: Correlation
    friction: Correlation
    void_fraction: Correlation
    subcooled_friction: Correlation | None
    chf: Correlation | None  # None: chosen by regime
    fixed_coefficient: float | None

    @classmethod
    def of(cls, models: Models) -> "Selection":
        chosen = {kind: REGISTRY[kind][getattr(models, kind) or default] for kind, default in DEFAULTS.items()}
        return cls(
            **chosen,
            subcooled_friction=REGISTRY["subcooled_friction"].get(models.subcooled_friction or ""),
            chf=REGISTRY["chf"].get(models.chf or ""),
            fixed_coefficient=models.heat_transfer_coefficient,
        )
