"""Writing shares as percentages, for pages and terminals alike."""


def percent(share: float) -> str:
    """Write a share so that 0 % means none and 100 % means all."""
    return f"{100 * (share if share in (0, 1) else min(max(share, 0.01), 0.99)):.0f} %"
