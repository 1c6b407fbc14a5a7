"""What each command does with one recording. It writes into a scratch folder."""

import math
import unicodedata
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import mne

from .._checks.data import listed
from .._checks.inst import warn
from .._ica.channels import fitted_channels
from .._ica.estimator import RobustICA
from .._ica.filtering import high_passed
from .._reports.commands import fit_report, save_report
from ..artifacts._removal import remove_artifacts
from .atrial import atrial

Results = dict[str, Any]
Command = Callable[..., tuple[RobustICA, Callable[[], mne.Report], Results]]


def fit(
    inst: Any,
    base: Path,
    *,
    picks: list[str] | None,
    decim: int | None,
    high_pass: float,
    **options: Any,
) -> tuple[RobustICA, Callable[[], mne.Report], Results]:
    """Decompose a high-passed copy."""
    if high_pass:
        inst = high_passed(inst, fitted_channels(inst.info, picks)[0], high_pass)
    ica = RobustICA(**options).fit(inst, picks, decim=decim)
    results = {"n_sources": ica.n_sources_, "converged": bool(ica.converged_.all())}
    return ica, partial(fit_report, ica, inst, base.name), results


def clean(
    inst: Any, base: Path, **options: Any
) -> tuple[RobustICA, Callable[[], mne.Report], Results]:
    """Remove artifacts."""
    cleaned = remove_artifacts(inst, **options)
    ending = "-epo" if isinstance(inst, mne.BaseEpochs) else "_raw"
    cleaned.inst.save(f"{base}-clean{ending}.fif")
    results: Results = {"n_removed": len(cleaned.reasons)}
    results["spared"] = " ".join(map(str, cleaned.spared))
    for kind, found in cleaned.removed.items():
        results[f"removed_{kind}"] = " ".join(map(str, found))
    for name, value in cleaned.quality.items():
        results[name] = round(value, 3) if math.isfinite(value) else ""
    if options["mode"] == "targeted":
        results["interpolated"] = " ".join(cleaned.interpolated)
    return cleaned.ica, partial(cleaned.report, base.name), results


COMMANDS: dict[str, Command] = {"fit": fit, "clean": clean, "atrial": atrial}


def write_outputs(
    command: str, inst: Any, base: Path, options: dict[str, Any]
) -> Results:
    """Run a command, and write every file whose name starts with ``base``."""
    renamed = {
        name: _storable(name) for name in inst.ch_names if _storable(name) != name
    }
    if renamed:
        changes = listed(map(" to ".join, renamed.items()))
        warn(f"Renamed what an ICA file cannot hold: {changes}.")
        inst.rename_channels(renamed)
        options = dict(options)
        if options.get("reference"):
            options["reference"] = _storable(options["reference"])
        if options.get("picks"):
            options["picks"] = [_storable(name) for name in options["picks"]]
    ica, report, results = COMMANDS[command](inst, base, **options)
    ica.save(f"{base}-ica.fif")
    save_report(report(), Path(f"{base}-report.html"))
    return {
        "n_channels": len(ica.ch_names),
        "n_components": ica.n_components_,
    } | results


def _storable(name: str) -> str:
    """Drop accents, and replace the FIF format's separator and other letters."""
    letters = unicodedata.normalize("NFKD", name.replace(":", "-"))
    plain = (c if c.isascii() else "_" for c in letters if not unicodedata.combining(c))
    return "".join(plain)
