"""Turn what the user typed into checked options."""

from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._core.options import Options
from .._core.samples import Array

_CHOICES = {
    "deflation": ("auto", "orthogonal", "regression"),
    "domain": ("time", "frequency"),
    "direction": ("conjugate", "gradient"),
    "refine": ("auto", None, "kurtosis", "likelihood", "adaptive"),
    "whiten": (True, False),
    "center": (True, False),
}


def plain(value: Any) -> Any:
    """Replace NumPy values by Python's, also inside containers."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range | set):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {plain(key): plain(item) for key, item in value.items()}
    return value


def check_choice(name: str, value: Any, choices: tuple[Any, ...]) -> None:
    """Refuse a value that is not among the choices."""
    if plain(value) not in choices:
        allowed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {allowed}, got {value!r}.")


def check_count(name: str, value: Any, least: int = 1) -> int:
    """Refuse anything but a whole number of at least ``least``."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise ValueError(
            f"{name} must be an integer of {least} or more, got {value!r}."
        )
    return int(value)


def check_options(
    *,
    has_reference: bool = False,
    is_complex: bool = False,
    allow_one: bool = False,
    **given: Any,
) -> Options:
    """Check all that can be checked without the samples, and settle "auto"."""
    options = Options(**plain(given))
    for name, choices in _CHOICES.items():
        check_choice(name, getattr(options, name), choices)
    if not (allow_one and repr(options.n_components) == "1"):
        _check_n_components(options.n_components)
    if options.n_sources is not None:
        check_count("n_sources", options.n_sources)
    if given.get("max_iter") == "auto":
        options = replace(options, max_iter=Options.max_iter)
    check_count("max_iter", options.max_iter)
    if options.tol is not None and not _is_within(options.tol, 0, 1):
        raise ValueError(
            f"tol must be None, or from 0 to below 1, got {options.tol!r}."
        )
    if not _is_within(options.outlier_fraction, 0, 0.5):
        raise ValueError(
            "outlier_fraction must be a share of the samples, from 0 to below 0.5, "
            f"got {options.outlier_fraction!r}. For 2 %, pass 0.02."
        )
    options = _check_signs(options)
    if options.refine == "auto":
        is_published = has_reference or is_complex or _asks_for_the_paper(options)
        return replace(options, refine=None if is_published else "likelihood")
    _check_refinement(options, has_reference, is_complex)
    return options


def count_components(
    options: Options, variances: Array, rank: int, *, allow_one: bool = False
) -> int:
    """Settle the dimension to work in, now that the data's rank is known."""
    wanted = options.n_components
    if isinstance(wanted, float):
        shares = np.cumsum(variances[:rank]) / variances[:rank].sum()
        n = min(int((shares <= wanted).sum()) + 1, rank)
    else:
        n = wanted or rank
    if n > rank:
        raise ValueError(
            f"n_components={wanted} is above the data's rank of {rank}. Referencing, "
            "projections, SSS, and interpolated, duplicated or flat channels all "
            f"lower the rank. Ask for at most {rank}, or pass None to use the rank."
        )
    if n == 1 and not allow_one:
        raise ValueError(
            "The data have rank 1, so there is nothing to separate. Give at least "
            "two channels that differ."
            if rank == 1
            else f"n_components={wanted} leaves one component, as that holds most of "
            "the variance. Pass a higher share, or a number of components."
        )
    n_sources = len(options.signs(n))
    if n_sources > n:
        limit = f"the data's rank of {rank}" if n == rank else f"the {n} n_components"
        raise ValueError(
            f"n_sources, or the length of kurtosis_sign, is {n_sources}, which is "
            f"above {limit}. Ask for at most {n} sources."
        )
    if options.is_joint and n_sources < n:
        raise ValueError(
            f"refine={options.refine!r} fits all {n} components together, so it cannot "
            f"stop at n_sources={n_sources}. Drop one of the two, or lower "
            "n_components."
        )
    if variances[n - 1] <= 1e-14 * variances[0]:
        raise ValueError(
            f"The channels differ too much in scale to resolve {n} components. "
            "Bring them to similar units first."
        )
    return n


def check_rng(rng: Any) -> np.random.Generator | None:
    """Make a generator of a seed. With no seed there is no randomness."""
    if isinstance(rng, np.random.RandomState):
        rng = rng.randint(2**31)
    try:
        return None if rng is None else np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            "rng (or random_state) must be None, an integer of 0 or more, or a NumPy "
            f"generator, got {rng!r}."
        ) from None


def _is_within(value: Any, low: float, high: float) -> bool:
    return isinstance(value, Real) and low <= float(value) < high


def _check_n_components(value: Any) -> None:
    if value is None or (isinstance(value, float) and 0 < value < 1):
        return
    if isinstance(value, int) and value >= 2:
        return
    hint = ""
    if value == 1:
        hint = " To extract one source, pass n_sources=1; to keep all, pass None."
    raise ValueError(
        "n_components must be an integer of 2 or more, a share of the variance "
        f"strictly between 0 and 1, or None, got {value!r}.{hint}"
    )


def _check_signs(options: Options) -> Options:
    given: Any = options.kurtosis_sign
    signs = given if isinstance(given, list) else [given]
    if not signs or any(sign not in (-1, 0, 1) for sign in signs):
        raise ValueError(
            "kurtosis_sign must be +1 (super-Gaussian), -1 (sub-Gaussian), 0 (either), "
            f"or a list with one of these for each source, got {given!r}."
        )
    if not isinstance(given, list):
        return replace(options, kurtosis_sign=int(given))
    if options.n_sources not in (None, len(signs)):
        raise ValueError(
            f"kurtosis_sign has {len(signs)} entries, but n_sources is "
            f"{options.n_sources}. Give one sign for each source, or one for all."
        )
    return replace(options, kurtosis_sign=tuple(map(int, signs)))


def _asks_for_the_paper(options: Options) -> bool:
    """Tell whether an option is set that only the search for single sources heeds."""
    return (
        options.n_sources is not None
        or options.kurtosis_sign != 0
        or not options.whiten
        or options.deflation != "auto"
        or options.domain != "time"
        or options.direction != "conjugate"
    )


def _check_refinement(options: Options, has_reference: bool, is_complex: bool) -> None:
    if options.is_joint and is_complex:
        raise ValueError(
            f"refine={options.refine!r} cannot honour complex data. "
            "Use refine='kurtosis'."
        )
    conflicts = {"reference": has_reference and options.refine is not None}
    if options.is_joint:
        conflicts |= {
            "kurtosis_sign": any(options.signs(1)),
            "domain='frequency'": options.domain == "frequency",
            "whiten=False": not options.whiten,
        }
    for name, conflict in conflicts.items():
        if conflict:
            raise ValueError(
                f"refine={options.refine!r} cannot honour {name}. Drop one of the two."
            )
