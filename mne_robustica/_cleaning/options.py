"""Check a cleaner's options and labels."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks.options import check_choice, check_options, plain
from .._reports.verdict import SPARED
from .base.params import BRAIN, BURST, CHANNEL, Params
from .kinds import KINDS


def label_choices() -> tuple[str, ...]:
    """List what a component can be."""
    return BRAIN, *KINDS


def check_params(options: Any) -> Params:
    """Check the attributes of the same names that an object has."""
    n_components = plain(options.n_components)
    if isinstance(n_components, int | float) and n_components == 1:
        raise ValueError(
            "n_components must be an integer of 2 or more, or a share of the variance "
            "below 1. To keep all components, pass None."
        )
    check_options(has_reference=False, n_components=n_components)
    return Params(
        check_kinds(options.kinds, options.mode),
        options.mode,
        options.picks,
        _check_line_freq(options.line_freq),
        n_components,
        _check_positive("min_evidence", options.min_evidence, 1.5),
    )


def check_kinds(kinds: Sequence[str] | None, mode: str) -> list[str]:
    """Accept one kind of artifact, or several, or none for all."""
    check_choice("mode", mode, ("components", "targeted"))
    choices = (*KINDS, CHANNEL, BURST) if mode == "targeted" else tuple(KINDS)
    if kinds is None:
        return list(choices)
    kinds = [kinds] if isinstance(kinds, str) else list(kinds)
    for kind in kinds or [""]:
        if kind in (CHANNEL, BURST) and kind not in choices:
            raise ValueError(
                f"Only the targeted mode removes {kind!r}. Choose that mode, or "
                "leave this kind out."
            )
        check_choice("Each of kinds", kind, choices)
    return [str(kind) for kind in kinds]


def check_labels(labels: Sequence[str], n_components: int) -> list[str]:
    """Accept one valid label for each component."""
    if isinstance(labels, str) or len(labels) != n_components:
        raise ValueError(
            f"labels must be a list with one label for each of the {n_components} "
            "components. To keep a component, label it 'brain'."
        )
    labels = [BRAIN if label == SPARED else label for label in labels]
    for k, label in enumerate(labels):
        check_choice(f"The label of component {k}", label, label_choices())
    return [str(label) for label in labels]


def _check_line_freq(given: Any) -> float | list[float] | None:
    if isinstance(given, list | tuple | np.ndarray) and np.size(given):
        values = [_check_positive("line_freq", x, 50) for x in np.ravel(given).tolist()]
        return values if len(values) > 1 else values[0]
    return None if given is None else _check_positive("line_freq", given, 50)


def _check_positive(name: str, value: Any, example: float) -> float:
    value = plain(value)
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not (is_number and 0 < value < math.inf):
        raise ValueError(
            f"{name} must be a positive number, such as {example}, got {value!r}."
        )
    return float(value)
