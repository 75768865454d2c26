"""Run the benchmark, or some of its parts, and print the figures as Markdown."""

import argparse
import os
import pkgutil
import platform
import re
import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType

from ddfc_fmi.blas import ONE_THREAD

FIRST = ("andes", "dpsim", "openmodelica", "loop", "controller", "scaling", "large", "commands")


def parts() -> dict[str, ModuleType]:
    """Find the parts."""
    found = {item.name for item in pkgutil.iter_modules([str(Path(__file__).parent)])}
    names = [*FIRST, *sorted(found - {*FIRST, "__main__"})]
    modules = {name: import_module(f"benchmarks.{name}") for name in names}
    return {name: module for name, module in modules.items() if hasattr(module, "measure")}


def machine() -> str:
    """Describe the hardware and the tools."""
    from ddfc_fmi.compiler import find_compiler

    processors = Path("/proc/cpuinfo")
    model = processors.exists() and re.search(r"model name\s*: (.+)", processors.read_text())
    compiler = find_compiler()
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"{platform.system()}, Python {platform.python_version()}, "
        f"compiler `{'ziglang' if 'ziglang' in compiler else Path(compiler[0]).name}`"
    )


def main() -> int:
    """Return 1 if a target was missed."""
    os.environ.update(ONE_THREAD)  # idle threads would count as processor time
    from benchmarks.measuring import UnavailableError

    known = parts()
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(known)}; all by default")
    parser.add_argument("--out", type=Path, metavar="DIR", help="keep each part as DIR/PART.md")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.parts if name not in known]:
        parser.error(f"no part is named {unknown[0]}; choose from {', '.join(known)}")

    missed = False
    for name in arguments.parts or known:
        title = str(known[name].__doc__).splitlines()[0].removesuffix(".")
        lines = [f"### {title}", "", "| Figure | Measured | Target |", "|---|---|---|"]
        print(*lines, sep="\n", flush=True)
        try:
            for figure in known[name].measure():
                verdict = "" if figure.met is None else ": met" if figure.met else ": **missed**"
                lines.append(f"| {figure.name} | {figure.value} | {figure.target}{verdict} |")
                print(lines[-1], flush=True)
                missed |= figure.met is not None and not figure.met
        except UnavailableError as reason:
            print(f"\nNot measured: {reason}\n")
            continue
        lines += ["", f"`python -m benchmarks {name}` on {machine()}."]
        print(*lines[-2:], "", sep="\n")
        if arguments.out:
            arguments.out.mkdir(parents=True, exist_ok=True)
            (arguments.out / f"{name}.md").write_text("\n".join([*lines, ""]), encoding="utf-8")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
