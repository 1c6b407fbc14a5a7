"""The one copy of the data that the solver holds."""

from dataclasses import dataclass

import numpy as np

from .options import Options
from .outliers import shrink_outliers
from .samples import Array, Samples, numbered
from .spectra import room_for_spectra, to_spectra
from .threads import block_map
from .whitening import Components


@dataclass(frozen=True)
class WorkingCopy:
    """Principal components, scaled and with outliers shrunk as the options say."""

    signals: Array
    covariance: Array
    from_components: Array  # signals = from_components @ components
    room: Array  # signals, followed by the columns that their spectra need
    spans: list[int]

    def in_domain(self, domain: str) -> Array:
        """Return the data that the contrast is taken on. Spectra overwrite signals."""
        return self.signals if domain == "time" else to_spectra(self.room, self.spans)


def load(
    samples: Samples, components: Components, options: Options, single: bool
) -> WorkingCopy:
    """Read the samples into an array of single or double precision."""
    scales = components.scales(options.whiten)
    projection = components.projection / scales[:, None]
    is_complex = projection.dtype.kind == "c"
    short = np.complex64 if is_complex else np.float32
    spans = samples.spans
    width = n_times = sum(spans)
    if options.domain == "frequency":
        width = room_for_spectra(spans, is_complex)
    room = np.empty((len(projection), width), short if single else projection.dtype)
    n_strong = _resolved(projection, components.variances) if single else 0
    strong, weak = projection[:n_strong].astype(short), projection[n_strong:]

    def project(placed: tuple[int, Array]) -> None:
        start, block = placed
        out = room[:, start : start + block.shape[1]]
        centred = np.empty(block.shape, weak.dtype if len(weak) else short)
        np.subtract(block, components.mean[:, None], out=centred)
        if len(weak):
            np.matmul(weak, centred, out=out[n_strong:])
        if n_strong:
            np.matmul(strong, centred.astype(short, copy=False), out=out[:n_strong])

    with block_map(len(components.mean) * n_times) as each:
        for _ in each(project, numbered(samples)):
            pass

    signals = room[:, :n_times]
    covariance = np.diag(components.variances / scales**2).astype(
        components.projection.dtype
    )
    from_components = np.diag(1 / scales)
    if options.outlier_fraction:
        change, covariance = shrink_outliers(
            signals, covariance, options.outlier_fraction, options.whiten
        )
        from_components = change @ from_components
    return WorkingCopy(signals, covariance, from_components, room, spans)


def _resolved(projection: Array, variances: Array) -> int:
    """Count the components that single precision can project without burying them."""
    gains = np.abs(projection).max(axis=0)
    in_range = gains[gains > 0].min() > 1e-25 and gains.max() < 1e25
    return int(np.sum(variances > 1e-6 * variances[0])) if in_range else 0
