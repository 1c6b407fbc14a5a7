"""What the solver is asked to do."""

from dataclasses import dataclass

# What each value of ``refine`` runs, in words that can be cited.
PAPER = "RobustICA (Zarzoso & Comon, 2010)"
METHODS = {
    None: f"{PAPER} as published, with no refinement",
    "kurtosis": f"{PAPER} with mne-robustica's refinement by kurtosis",
    "likelihood": f"{PAPER} with mne-robustica's maximum-likelihood refinement",
    "adaptive": f"{PAPER} with mne-robustica's maximum-likelihood refinement under "
    "adaptive densities",
}


@dataclass(frozen=True)
class Options:
    """Checked options. The public ``robustica`` function documents each."""

    n_components: int | float | None = None
    n_sources: int | None = None
    kurtosis_sign: int | tuple[int, ...] = 0
    whiten: bool = True
    deflation: str = "auto"
    domain: str = "time"
    direction: str = "conjugate"
    refine: str | None = None
    center: bool = True
    outlier_fraction: float = 0.0
    tol: float | None = None
    max_iter: int = 1000

    @property
    def regression(self) -> bool:
        """Whether sources are removed by regression. On white data both ways agree."""
        return not self.whiten and self.deflation != "orthogonal"

    @property
    def is_joint(self) -> bool:
        """Whether all sources are fitted together, so that a rough start is enough."""
        return self.refine in ("likelihood", "adaptive")

    def allows_sweeps(self, n_dimensions: int) -> bool:
        """Tell whether sweeps over pairs may stand in for searches, on real data.

        They move all filters at once, on white data. So they cannot serve options that
        target sources, or that ask for the paper's own iteration.
        """
        return (
            self.whiten
            and self.signs(n_dimensions) == (0,) * n_dimensions
            and self.refine != "kurtosis"
            and (self.tol is None and self.direction == "conjugate")
        )

    def signs(self, n_dimensions: int) -> tuple[int, ...]:
        """Return the wanted kurtosis sign of each source to extract."""
        if isinstance(self.kurtosis_sign, tuple):
            return self.kurtosis_sign
        return (self.kurtosis_sign,) * (self.n_sources or n_dimensions)
