"""What the pages call each kind of artifact and each result, and what it means."""

from collections.abc import Mapping
from typing import NamedTuple

WIENER = "a multichannel Wiener filter on short-time spectra"
Label = tuple[str, str]  # a heading, and its meaning


class Words(NamedTuple):
    """What the reports say of one kind of artifact."""

    title: str
    noun: str  # within a sentence
    metric: Label  # of the share that was removed
    detection: str  # a sentence for a methods section; {line} is the line frequency
    removal: str = WIENER  # what the targeted mode uses


def quality_labels(kinds: Mapping[str, Words]) -> dict[str, Label]:
    """Label the quality metrics, which are all shares, in the order to show them."""
    return _QUALITY | {f"{name}_removed": own.metric for name, own in kinds.items()}


_QUALITY = {
    "brain_removed": (
        "Brain removed",
        "amplitude removed with cortical topographies, in the worst ten seconds",
    ),
    "brain_error": ("Brain error", "change in the topographies of model sources"),
    "usable_before": ("Usable before", "seconds in which no channel is too large"),
    "usable_after": ("Usable after", "the same, after cleaning"),
}
RESULTS = {
    "n_channels": ("Channels", "channels that were decomposed"),
    "n_components": ("Components", "components of the decomposition"),
    "n_sources": ("Sources", "sources that were extracted"),
    "converged": ("Converged", "whether every source's search converged"),
    "n_removed": ("Artifact components", "components that an artifact was taken from"),
    "interpolated": ("Interpolated channels", "channels that were found bad"),
    "user_labels": ("Your labels", "components whose label you changed"),
    "rank": ("Rank", "of the cleaned data, summed over the types of channel"),
    "n_trials": ("Trials", "that were averaged, in all conditions"),
    "trials_repaired": ("Trials repaired", "each condition's trials with any repair"),
    "large_repairs": ("Large repairs", "each condition's trials that changed much"),
    "large_repairs_gap": (
        "Gap in large repairs",
        "the largest difference between two conditions' shares",
    ),
    "trials_marked_bad": ("Trials marked BAD", "by the cleaning, in each condition"),
    "sme_before": (
        "SME before",
        "standardized measurement error, as the root mean square over the conditions",
    ),
    "sme_after": ("SME after", "the same, after cleaning"),
    "sme_at": ("SME at", "its channel, window and unit, chosen for each recording"),
    "fit_runs": (
        "Runs fitted",
        "runs of the session that the shared fit was made from",
    ),
    "fit_seconds": ("Seconds fitted", "of a long recording, in segments"),
    "detected": ("Detected", "whether atrial waves were found"),
    "confidence": ("Confidence", "that there are atrial waves, from 0 to 1"),
    "dominant_frequency": ("Dominant frequency", "in Hz"),
    "spectral_concentration": ("Spectral concentration", "power near that frequency"),
    "n_episodes": ("Episodes", "episodes of atrial waves"),
    "episode_seconds": ("Seconds in episodes", "their total length"),
}
