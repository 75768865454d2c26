"""Print the figures of docs/validation.md."""

from validation import andes_case, grids, ieee68


def main() -> None:
    print("Largest frequency deviation in 60 s at rest")
    for grid in grids.GRIDS:
        print(f"  {grid:24}{grids.drift_mhz(grid):.0e} mHz")

    print("Largest speed error against ANDES, as a share of the machine's own peak")
    for event in andes_case.EVENTS:
        print(f"  {event:24}{andes_case.speed_errors(event).max():.2%}")

    print("Largest change of frequency when the solver step is halved")
    for scenario in grids.SCENARIOS:
        print(f"  {scenario:24}{grids.step_halving_mhz(scenario):.2f} mHz")

    error_pu, error_deg = ieee68.power_flow_errors()
    print(f"68-bus power flow: within {error_pu:.0e} pu and {error_deg:.4f} degrees")
    print("68-bus inter-area modes, ours and the reference")
    print(ieee68.inter_area_modes().join(ieee68.MODES.add_prefix("reference_")).round(4))


if __name__ == "__main__":
    main()
