"""The lowest Bogoliubov modes on one grid, by a block Davidson method.

u and w each have their own orthonormal basis. The small problem is then itself a Bogoliubov problem, so
zero modes, negative energies and growing modes need no treatment of their own.
"""

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import linalg

from reference_solvers.grid.uniform import squared
from reference_solvers.ground_state.options import SolverOptions
from reference_solvers.spectra.linearised import Linearised

MOST_ITERATIONS = 400
# A basis grows to this many blocks, and then starts again from the last two sets of modes.
BLOCKS = 4
# Up to this many vectors, the whole space is the cheaper basis.
DENSE = 100
STIRRING = 0.1

Pair = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Modes:
    """Those that grow come first, and then the others by frequency. |u|² + |w|² sums to 1 in each.

    `doubts` are the errors of ω², which stay finite at a zero mode. `restart` starts a similar problem.
    """

    frequencies: np.ndarray
    u: np.ndarray
    w: np.ndarray
    doubts: np.ndarray
    scale: float
    restart: Pair
    converged: bool

    @property
    def is_zero(self) -> np.ndarray:
        return squared(self.frequencies) <= 2 * self.doubts

    @property
    def grows(self) -> np.ndarray:
        return ~self.is_zero & (self.frequencies.imag**2 > 2 * self.doubts)

    @property
    def errors(self) -> np.ndarray:
        sizes = np.abs(self.frequencies)
        return self.doubts / np.maximum(np.sqrt(sizes**2 + self.doubts) + sizes, 1e-300)

    def allowance(self, accuracy: float) -> np.ndarray:
        """The doubts that an error of `accuracy` × `scale` in each frequency amounts to."""
        return 2 * accuracy * self.scale * np.maximum(np.abs(self.frequencies), self.scale / 10)

    def chosen(self, which: np.ndarray | slice) -> "Modes":
        return replace(self, **{each.name: getattr(self, each.name)[which] for each in fields(self)[:4]})


def block_size(count: int) -> int:
    """Some modes beyond those wanted keep a gap above them, on which the convergence depends."""
    return count + max(3, count // 4)


def gigabytes_for(count: int, numbers: int) -> float:
    """Two bases with their images, the modes with their residuals and temporaries, and the small problem."""
    block = block_size(count)
    basis = float(numbers if _is_dense(numbers, block) else BLOCKS * block)
    return 16 * ((4 * basis + 16 * block) * numbers + 6 * (2 * basis) ** 2) / 1e9


def _is_dense(size: int, block: int) -> bool:
    return size <= max(DENSE, 2 * BLOCKS * block)


def stirred(operator: Linearised, start: Pair) -> Pair:
    """The modes of another grid or momentum may be exact here too, and so hide a lower one."""
    noise = operator.random_rows(len(start[0]), np.random.default_rng(1))
    noise *= STIRRING / np.linalg.norm(noise, axis=1)[:, None]
    return start[0] + noise, start[1].copy()


def lowest_modes(
    operator: Linearised, count: int, accuracy: float, options: SolverOptions, start: Pair | None = None
) -> Modes:
    """`accuracy` is relative to the highest frequency at hand."""
    count = min(count, operator.size)
    if not count:
        nothing = np.zeros((0, operator.state.size), complex)
        return Modes(
            np.zeros(0, complex), nothing, nothing, np.zeros(0), operator.shift, (nothing, nothing), True
        )
    block = min(block_size(count), operator.size)
    space = _first_space(operator, block, BLOCKS, start)
    last = None
    # A uniform gas at rest may have nothing but a zero mode, which sets no scale.
    lone = operator.grid.size == 1 and not operator.momentum
    least = operator.hamiltonian.space.level_spacing if lone else 1e-9 * operator.shift
    for iteration in range(MOST_ITERATIONS + 1):
        frequencies, vectors, stiffness, curvature = space.ritz_pairs(block)
        scale = max(float(np.abs(frequencies[:block]).max()), least)
        u, w = space.combined(vectors)
        # Even the exact modes inherit the error of the state, and of rounding.
        largest = max(np.abs(space.matrix).max(), abs(operator.iterate.chemical_potential))
        floor = 4 * operator.iterate.residual + 1e-14 * largest
        slack = np.zeros(len(frequencies))
        if not space.is_whole:
            corrections, slack = space.corrections(frequencies, vectors, (u, w), scale)
            # The preconditioner understates what a soft vector outside the block could still gain.
            slack *= 2 * np.clip(operator.shift_for(scale) / max(curvature.max(), 1e-300), 1, 1e4)
        stiffness = 2 * np.maximum(stiffness, scale)
        modes = Modes(frequencies, u, w, stiffness * (slack + floor), scale, (u, w), False)
        unsettled = stiffness * slack > np.maximum(modes.allowance(accuracy), stiffness * floor / 10)
        if not unsettled[:count].any() or iteration == MOST_ITERATIONS or options.out_of_time:
            break
        if max(space.sizes) + unsettled.sum() > space.capacity:
            vectors = space.shrink(vectors, last)
        last = vectors, space.sizes
        active = np.flatnonzero(unsettled)[: space.capacity - max(space.sizes)]
        space.extend(*(rows if len(active) == len(rows) else rows[active] for rows in corrections))
    return replace(modes.chosen(slice(count)), converged=not unsettled[:count].any())


def frequencies_after_a_step(operator: Linearised, start: Pair, scale: float) -> np.ndarray:
    """Those that the start's modes have under this operator, once they have had one chance to adapt."""
    block = min(len(start[0]), operator.size)
    space = _first_space(operator, block, 2, start)
    if not space.is_whole:
        frequencies, vectors, *_ = space.ritz_pairs(block)
        space.extend(*space.corrections(frequencies, vectors, space.combined(vectors), scale)[0])
    return space.ritz_pairs(block)[0]


def _first_space(operator: Linearised, block: int, blocks: int, start: Pair | None) -> "_Subspace":
    """It uses up the start."""
    if _is_dense(operator.size, block):
        space = _Subspace(operator, operator.state.size)
        space.extend(*(side.allowed(np.eye(side.state.size, dtype=complex)) for side in space.sides))
        return space
    space = _Subspace(operator, blocks * block)
    if start is not None:
        space.extend(*(side.allowed(rows) for side, rows in zip(space.sides, start, strict=True)))
    if (missing := block - space.sizes[0]) > 0:
        random = np.random.default_rng(0)
        space.extend(*(side.random_rows(missing, random) for side in space.sides))
    return space


class _Subspace:
    """`matrix` is the Hermitian form [[A, P], [P†, A*]] in the basis of u and of v = w*."""

    def __init__(self, operator: Linearised, capacity: int) -> None:
        self.sides, self.capacity = (operator, operator.opposite), capacity
        self.rows, self.images = np.empty((2, 2, capacity, operator.state.size), complex)
        self.sizes = (0, 0)
        self.diagonal, self.pairing = (
            np.zeros((2, capacity, capacity), complex),
            np.zeros((capacity,) * 2, complex),
        )

    @property
    def is_whole(self) -> bool:
        return self.capacity == self.rows.shape[-1]

    @property
    def matrix(self) -> np.ndarray:
        m, n = self.sizes
        pairing = self.pairing[:m, :n]
        return np.block(
            [[self.diagonal[0, :m, :m], pairing], [pairing.conj().T, self.diagonal[1, :n, :n].conj()]]
        )

    def extend(self, *additions: np.ndarray) -> None:
        """By rows for u and rows for w, which are overwritten."""
        for side, rows in enumerate(additions):
            old, other = self.sizes[side], self.sizes[1 - side]
            rows = _orthonormal(rows, self.rows[side, :old])[: self.capacity - old]
            new = old + len(rows)
            if new == old:
                continue
            self.rows[side, old:new] = rows
            self.images[side, old:new], paired = 0, rows
            paired.fill(0)
            self.sides[side].add_images(self.rows[side, old:new], self.images[side, old:new], paired)
            columns = _overlaps(self.rows[side, :new], self.images[side, old:new])
            self.diagonal[side, old:new, :new], self.diagonal[side, :new, old:new] = columns.conj().T, columns
            pairing = self.pairing if side else self.pairing.T
            pairing[:other, old:new] = _overlaps(self.rows[1 - side, :other], paired)
            self.sizes = (other, new) if side else (new, other)

    def ritz_pairs(self, block: int) -> tuple[np.ndarray, ...]:
        """The lowest excitations, and after them the mirror images that would disturb them if left rough.

        Also for each the energy without pairing, by which an error in the form reaches ω², and with it.
        """
        matrix, m = self.matrix, self.sizes[0]
        metric = np.where(np.arange(len(matrix)) < m, 1.0, -1.0)
        values, vectors = linalg.eig(metric[:, None] * matrix, check_finite=False)
        norms = metric @ squared(vectors)
        growth = np.where(np.abs(values.imag) > 1e-11 * np.abs(matrix).max(), values.imag, 0.0)
        # As many are excitations as there are vectors u. Of a complex pair, it is the one that grows.
        ranked = np.argsort(-np.where(growth, 1e-300 * np.sign(growth), norms), kind="stable")
        excitations, mirrored = ranked[:m], ranked[m:]
        lowest = excitations[np.lexsort((values.real[excitations], -growth[excitations]))][:block]
        disturbing = mirrored[(growth[mirrored] != 0) | (values.real[mirrored] > 0)]
        disturbing = disturbing[np.argsort(growth[disturbing], kind="stable")][: len(lowest)]
        kept = np.append(lowest, disturbing)
        values, vectors = values.real[kept] + 1j * growth[kept], vectors[:, kept]
        curvature = values.real * norms[kept]
        paired = 2 * (vectors[:m].conj() * (matrix[:m, m:] @ vectors[m:])).real.sum(axis=0)
        return values, vectors, np.abs(curvature - paired), curvature

    def combined(self, vectors: np.ndarray, stored: np.ndarray | None = None) -> Pair:
        (m, n), stored = self.sizes, self.rows if stored is None else stored
        return vectors[:m].T @ stored[0, :m], vectors[m:].conj().T @ stored[1, :n]

    def corrections(
        self, frequencies: np.ndarray, vectors: np.ndarray, modes: Pair, scale: float
    ) -> tuple[Pair, np.ndarray]:
        """The preconditioned residuals, and what each would gain in the form."""
        found, slack = self.combined(vectors, self.images), np.zeros(len(frequencies))
        for side, residuals in enumerate(found):
            self.sides[1 - side].add_pairing(modes[1 - side], residuals)
            for residual, row, value in zip(residuals, modes[side], frequencies, strict=True):
                residual -= (-value.conjugate() if side else value) * row
            slack += self.sides[side].precondition(residuals, scale)
        return found, slack

    def shrink(self, vectors: np.ndarray, last: tuple[np.ndarray, tuple[int, int]] | None) -> np.ndarray:
        """Keep the present modes and the last ones. Returns the present ones in the new basis."""
        m, n = self.sizes
        parts, turns = [vectors[:m], vectors[m:].conj()], []
        before = [] if last is None else [last[0][: last[1][0]], last[0][last[1][0] :].conj()]
        for side, size in enumerate(self.sizes):
            wanted = parts[side]
            if before:
                wanted = np.hstack([wanted, np.pad(before[side], [(0, size - len(before[side])), (0, 0)])])
            turn = linalg.qr(wanted[:, : self.capacity * (BLOCKS - 1) // BLOCKS], mode="economic")[0]
            kept = turn.shape[1]
            for stored in (self.rows, self.images):
                stored[side, :kept] = turn.T @ stored[side, :size]
            self.diagonal[side, :kept, :kept] = turn.conj().T @ self.diagonal[side, :size, :size] @ turn
            turns.append(turn)
        first, second = turns
        self.sizes = (first.shape[1], second.shape[1])
        self.pairing[: self.sizes[0], : self.sizes[1]] = first.conj().T @ self.pairing[:m, :n] @ second.conj()
        return np.vstack([first.conj().T @ parts[0], (second.conj().T @ parts[1]).conj()])


def _overlaps(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """⟨left_i|right_j⟩, without a conjugated copy of either."""
    if not len(left):
        return np.zeros((0, len(right)), complex)
    return linalg.blas.zgemm(1.0, left.T, right.T, trans_a=2)


def _orthonormal(rows: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """What the rows add to the basis. A second pass mends the rounding, if the first lost many digits."""
    lengths = np.sqrt([np.vdot(row, row).real for row in rows])
    scales = np.divide(1, lengths, out=np.zeros(len(rows)), where=lengths > 1e-150)
    for _ in range(2):
        if not len(rows):
            break
        if len(basis):
            rows = linalg.blas.zgemm(-1.0, basis.T, _overlaps(basis, rows), 1.0, rows.T, overwrite_c=True).T
        weights, turn = linalg.eigh(scales[:, None] * _overlaps(rows, rows) * scales)
        kept = weights > 1e-10
        rows = (scales[:, None] * turn[:, kept] / np.sqrt(weights[kept])).T @ rows
        scales = np.ones(len(rows))
        if weights[kept].min(initial=1) > 1e-3:
            break
    return rows
