"""The cases that the benchmark times."""

from pathlib import Path

import fvsolver

CASES = Path(__file__).parent.parent / "cases"


def ev6_package(folder: Path) -> fvsolver.Case:
    """HotSpot's example of a die on a spreader and a sink; `folder` holds its ev6.flp and gcc.ptrace."""

    def layer(name: str, side: float, thickness: float, conductivity: float) -> dict:
        span = [f"{30 - side / 2} mm", f"{30 + side / 2} mm"]
        return {
            "name": name,
            "material": {"conductivity": conductivity},
            "thickness": f"{thickness} mm",
            "x": span,
            "y": span,
        }

    return fvsolver.Case(
        block={"size": ["60 mm", "60 mm"]},
        layers=[
            layer("die", 16, 0.15, 130),
            layer("paste", 16, 0.02, 4),
            layer("spreader", 30, 1, 237),
            layer("sink", 60, 6.9, 237),
        ],
        heaters=[{"name": "ev6", "face": "bottom", "floorplan": folder / "ev6.flp", "trace": folder / "gcc.ptrace"}],
        boundaries=[{"face": "top", "heat_transfer_coefficient": 1 / (0.1 * 0.06**2), "ambient": 318.15}],
    )
