"""`python -m ddfc_fmi` is the `ddfc` command."""

from ddfc_fmi.cli import main

if __name__ == "__main__":
    main()
