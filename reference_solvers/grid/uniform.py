"""Uniform grids, symmetric about the origin. Fields keep their spin indices in front of the grid's."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft


@dataclass(frozen=True)
class Axis:
    """Cell centres along one coordinate. `carrier` is added to every wave number."""

    points: int
    length: float
    periodic: bool = False
    carrier: float = 0.0

    @property
    def spacing(self) -> float:
        return self.length / self.points

    @property
    def positions(self) -> np.ndarray:
        return (np.arange(self.points) - (self.points - 1) / 2) * self.spacing

    @property
    def wave_numbers(self) -> np.ndarray:
        return 2 * np.pi * fft.fftfreq(self.points, self.spacing) + self.carrier

    @property
    def is_nyquist(self) -> np.ndarray:
        """The mode that is its own mirror image. It is a cosine, with no direction of travel."""
        return np.isclose(np.abs(self.wave_numbers) * self.spacing, np.pi, rtol=1e-12) & (self.points > 1)

    def finer(self, factor: float) -> "Axis":
        return replace(self, points=fast_size(self.points * factor, multiple=4 if self.points > 32 else 2))

    def wider(self, factor: float) -> "Axis":
        """The same cells, and as many more on either side."""
        points = (
            fast_size(self.points * factor)
            if self.points % 2 == 0
            else 2 * round(self.points * factor / 2) + 3
        )
        return replace(self, points=points, length=points * self.spacing)

    def holding(self, radius: float) -> "Axis":
        """Widened, if it is open and too short for a sphere of this radius."""
        return self if self.periodic or self.length >= 2 * radius else self.wider(2 * radius / self.length)

    def resampled(self, values: np.ndarray, target: "Axis") -> np.ndarray:
        """Along the last index: pad with whole cells, then sum the Fourier series at the new points."""
        margin = round((target.length - self.length) / self.spacing / 2)
        padded = replace(target, points=self.points + 2 * margin)
        values = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(margin, margin)])
        if padded.points == target.points:
            return values
        spectrum = fft.fft(values * np.exp(-1j * self.carrier * padded.positions), norm="forward")
        modes = np.rint(fft.fftfreq(padded.points) * padded.points).astype(int)
        offset = np.pi * (1 / target.points - 1 / padded.points)
        shifted = np.zeros((*values.shape[:-1], target.points), complex)
        kept = (np.abs(modes) < target.points / 2) & ~padded.is_nyquist
        shifted[..., modes[kept]] = spectrum[..., kept] * np.exp(1j * offset * modes[kept])
        if target.points > padded.points and padded.is_nyquist.any():
            half = padded.points // 2
            for mode in (half, -half):
                shifted[..., mode] = spectrum[..., half] * np.exp(1j * offset * mode) / 2
        result = fft.ifft(shifted, norm="forward") * np.exp(1j * self.carrier * target.positions)
        return result if np.iscomplexobj(values) else result.real


@dataclass(frozen=True)
class Grid:
    axes: tuple[Axis, ...]

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.points for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def cell(self) -> float:
        return math.prod(axis.spacing for axis in self.axes)

    @cached_property
    def array_axes(self) -> tuple[int, ...]:
        return tuple(range(-len(self.axes), 0))

    @cached_property
    def positions(self) -> list[np.ndarray]:
        return [self.along(index, axis.positions) for index, axis in enumerate(self.axes)]

    @cached_property
    def wave_numbers(self) -> list[np.ndarray]:
        return [self.along(index, axis.wave_numbers) for index, axis in enumerate(self.axes)]

    @cached_property
    def slopes(self) -> list[np.ndarray]:
        """The eigenvalues of −i∂."""
        return [
            self.along(index, axis.wave_numbers * ~axis.is_nyquist) for index, axis in enumerate(self.axes)
        ]

    @cached_property
    def twist(self) -> Any:
        """The carrier wave, or None where fields are plainly periodic."""
        phases = [
            a.carrier * x for a, x in zip(self.axes, self.positions, strict=True) if a.carrier and x.any()
        ]
        return np.exp(1j * sum(phases)) if phases else None

    def squared_wave_numbers(self, momentum: Sequence[Any] = ()) -> np.ndarray:
        """(k + q)², for fields that are multiplied by e^{iq·r}."""
        shifts = sum(q * (2 * slope + q) for slope, q in zip(self.slopes, momentum, strict=False))
        return np.maximum(sum(k**2 for k in self.wave_numbers) + shifts, 0)

    def along(self, index: int, values: np.ndarray) -> np.ndarray:
        return values.reshape([-1 if other == index else 1 for other in range(len(self.axes))])

    def with_axis(self, index: int, axis: Axis) -> "Grid":
        return Grid((*self.axes[:index], axis, *self.axes[index + 1 :]))

    def to_momentum(self, values: np.ndarray) -> np.ndarray:
        plain = values if self.twist is None else values * self.twist.conj()
        if len(self.axes) == 1:
            # On a short line, the bookkeeping of the general transform costs more than its arithmetic.
            return fft.fft(plain, norm="ortho")
        return fft.fftn(plain, axes=self.array_axes, norm="ortho")

    def to_position(self, spectrum: np.ndarray) -> np.ndarray:
        """The inverse of `to_momentum`. It overwrites its argument."""
        if len(self.axes) == 1:
            values = fft.ifft(spectrum, norm="ortho", overwrite_x=True)
        else:
            values = fft.ifftn(spectrum, axes=self.array_axes, norm="ortho", overwrite_x=True)
        return values if self.twist is None else values * self.twist

    def filtered(self, values: np.ndarray, even_symbol: np.ndarray) -> np.ndarray:
        """Multiply by a real, even function of momentum. A real field stays real."""
        if np.iscomplexobj(values):
            return self.to_position(self.to_momentum(values) * even_symbol)
        spectrum = fft.rfftn(values, axes=self.array_axes)
        spectrum *= even_symbol[..., : spectrum.shape[-1]]
        return fft.irfftn(spectrum, self.shape, axes=self.array_axes, overwrite_x=True)

    def shifted(self, values: np.ndarray, displacement: Mapping[int, float]) -> np.ndarray:
        """A real field at r + displacement. The opposite displacement gives the transposed operator."""
        for index, distance in displacement.items():
            axis, array_axis = self.axes[index], self.array_axes[index]
            if axis.points > 1:
                spectrum = fft.rfft(values, axis=array_axis)
                spectrum *= self.along(
                    index, np.exp(2j * np.pi * distance * fft.rfftfreq(axis.points, axis.spacing))
                )
                values = fft.irfft(spectrum, axis.points, axis=array_axis, overwrite_x=True)
        return values

    def resampled(self, values: np.ndarray, target: "Grid") -> np.ndarray:
        for old, new, array_axis in zip(self.axes, target.axes, self.array_axes, strict=True):
            if old != new:
                values = np.moveaxis(old.resampled(np.moveaxis(values, array_axis, -1), new), -1, array_axis)
        return np.ascontiguousarray(values)

    def marginal(self, weights: np.ndarray, index: int) -> np.ndarray:
        kept = weights.ndim + self.array_axes[index]
        return weights.sum(axis=tuple(axis for axis in range(weights.ndim) if axis != kept))


def fast_size(at_least: float, multiple: int = 2) -> int:
    """The next number of points that is quick to transform."""
    return multiple * fft.next_fast_len(math.ceil(min(at_least, 1e15) / multiple - 1e-9))


def same_waves(coarse: Grid, fine: Grid) -> np.ndarray:
    """For each wave of one grid, its index in a finer one of the same size."""
    windings = [np.rint(fft.fftfreq(points) * points).astype(int) for points in coarse.shape]
    return np.ravel_multi_index(np.meshgrid(*windings, indexing="ij"), fine.shape, "wrap").ravel()


def squared(values: np.ndarray) -> np.ndarray:
    return values.real**2 + values.imag**2 if np.iscomplexobj(values) else values**2


def dot(left: np.ndarray, right: np.ndarray) -> float:
    return float(np.vdot(left, right).real)


def normalised(values: np.ndarray) -> np.ndarray:
    return values / math.sqrt(dot(values, values))
