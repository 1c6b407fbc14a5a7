"""What the pages call each figure, and what it means."""

QUALITY = {
    "brain_removed": (
        "Brain removed",
        "amplitude that went with the cortex's maps, in the worst ten seconds",
    ),
    "brain_error": ("Brain error", "change in the scalp maps of model sources"),
    "usable_before": ("Usable before", "seconds in which no channel swings too far"),
    "usable_after": ("Usable after", "the same, after cleaning"),
    "eog_removed": ("Blinks removed", "of the average blink's amplitude"),
    "ecg_removed": ("Heartbeat removed", "of the average beat's amplitude"),
    "muscle_removed": (
        "Muscle removed",
        "of the amplitude of bursts above 25 Hz",
    ),
    "line_removed": ("Line noise removed", "of the amplitude at the line frequency"),
}
RESULTS = QUALITY | {
    "n_channels": ("Channels", "channels that were decomposed"),
    "n_components": ("Components", "components of the decomposition"),
    "n_sources": ("Sources", "sources that were extracted"),
    "converged": ("Converged", "whether every source's search converged"),
    "n_removed": ("Artifact components", "components that an artifact was taken from"),
    "interpolated": ("Interpolated channels", "channels that were found bad"),
    "user_labels": ("Your labels", "components whose label you changed"),
    "fit_seconds": ("Seconds fitted", "of a long recording, in stretches"),
    "detected": ("Detected", "whether atrial waves were found"),
    "confidence": ("Confidence", "that there are atrial waves, from 0 to 1"),
    "dominant_frequency": ("Dominant frequency", "in Hz"),
    "spectral_concentration": ("Spectral concentration", "power near that frequency"),
    "n_episodes": ("Episodes", "episodes of atrial waves"),
    "episode_seconds": ("Seconds in episodes", "their total length"),
}
