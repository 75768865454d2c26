"""Print the figures of imported cases for docs/validation.md. It needs DDFC_CASES."""

import sys

from validation import andes_trips, psse_traces, public_cases


def main() -> None:
    if not public_cases.IS_PRESENT:
        sys.exit("DDFC_CASES names no folder")
    print("Distance from the solved power flow, and drift in 20 s at rest")
    for name in public_cases.NAMES:
        start = public_cases.start_of(name)
        print(f"  {name:16}{start.voltage_error_pu:.1e} pu  {start.drift_mhz:.0e} mHz", flush=True)

    print("Against PSS/E: voltage in pu, and the rest as a share of the peak change")
    for name in psse_traces.TRACES:
        errors = psse_traces.errors(name).items()
        print(f"  {name:40}", *(f"{kind} {error:.2g}" for kind, error in errors), flush=True)

    print("Worst speed against ANDES after a trip: as it is, and with its departures mended")
    for name in andes_trips.TRIPS:
        errors = (andes_trips.speed_errors(name, as_in_psse=x).max() for x in (False, True))
        print(f"  {name:16}", *(f"{error:.2%}" for error in errors), flush=True)


if __name__ == "__main__":
    main()
