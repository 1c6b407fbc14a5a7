"""Numbers and lists, as a methods section words them."""

import statistics
from collections.abc import Sequence
from typing import Any

Results = Sequence[dict[str, Any]]


def median(
    what: str,
    results: Results,
    key: str,
    is_share: bool = False,
    unit: str = "recording",
) -> str:
    """Give the median and the range of a result, where it was measured."""
    values = [result.get(key) for result in results]
    known = [v for v in values if isinstance(v, int | float) and v == v]
    if not known:
        return ""
    middle, low, high = (
        f"{value:.0%}" if is_share else f"{value:.4g}"
        for value in (statistics.median(known), min(known), max(known))
    )
    details = [f"range {low} to {high}"] if low != high else []
    if len(known) < len(values):
        details.append(f"measured in {count(len(known), unit)}")
    detail = f" ({'; '.join(details)})" if details else ""
    return f"The {'median ' * (len(known) > 1)}{what} was {middle}{detail}."


def mean_and_range(counts: list[int]) -> str:
    """Give a mean with its spread, or the one number if they are all the same."""
    low, high = min(counts), max(counts)
    if low == high:
        return str(low)
    mean, spread = statistics.mean(counts), statistics.stdev(counts)
    return f"{mean:.1f} ± {spread:.1f} (range {low} to {high})"


def count(n: int, noun: str) -> str:
    """Put a number before a noun, in the singular or the plural."""
    return f"{n:,} {noun}{'s' * (n != 1)}"


def joined(words: list[str]) -> str:
    """List words with commas, and "and" before the last."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
