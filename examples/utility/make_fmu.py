"""Write utility.fmu, a stand-in for an FMU from a utility's own tool. Needs `pythonfmu`."""

import sys
from pathlib import Path

from pythonfmu.builder import FmuBuilder

if __name__ == "__main__":
    here = Path(__file__).resolve().parent
    target = Path(sys.argv[1]) if len(sys.argv) > 1 else here / "utility.fmu"
    print(FmuBuilder.build_FMU(here / "utility_grid.py", target, needsExecutionTool=False))
