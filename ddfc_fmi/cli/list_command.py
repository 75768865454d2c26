"""`ddfc list`."""


def list_bundled() -> None:
    """List the bundled scenarios and grids, and the controllers."""
    from ddfc_fmi.cli.terminal import print_table
    from ddfc_fmi.study.controllers.table import catalogue

    for index, (kind, entries) in enumerate(catalogue().items()):
        if index:
            print()
        print_table([kind.capitalize(), "What it is"], list(entries.items()), text_columns=2)
