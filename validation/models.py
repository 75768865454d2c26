"""Check the standard models against ANDES, which is too slow for the tests.

It prints the figures of docs/validation.md, and ends with status 1 if one is beyond its limit.
With --openmodelica it also runs every model in both exporters, which takes several minutes more.
"""

import sys
import warnings

from validation import andes_models, every_model
from validation.andes_models import LIMITS

SHOWN = 3  # a limit is reached if taking it away multiplies the output's error by this


def main() -> None:
    # ANDES works out every branch of the rectifier's curve, also those whose root is not real.
    warnings.filterwarnings("ignore", "invalid value encountered in sqrt")
    missed = []
    print("Against ANDES: voltage in pu, and the rest as a share of the peak change")
    for name, rig in andes_models.RIGS.items():
        errors = andes_models.errors(name)
        lifted = andes_models.errors(name, lifted=True)["output"]
        figures = [f"{kind} {error:.2g}" for kind, error in errors.items()]
        print(f"  {name:10}", *figures, f"(with no limit {lifted:.2g})" * bool(rig.limits))
        missed += [f"{name}'s {kind}" for kind in LIMITS if errors.get(kind, 0) > LIMITS[kind]]
        if rig.limits and lifted < SHOWN * errors["output"]:
            missed.append(f"{name}'s limit")

    if "--openmodelica" in sys.argv[1:]:
        gaps = every_model.exporters_gap()
        print(f"OpenModelica's largest gap, of the dispatch: {gaps.max():.2g} ({gaps.idxmax()})")
        missed += list(gaps.index[~(gaps < every_model.EXPORTERS_LIMIT)])
    if missed:
        sys.exit(f"Beyond the limit: {', '.join(missed)}")


if __name__ == "__main__":
    main()
