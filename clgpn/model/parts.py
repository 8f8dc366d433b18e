"""What a part of a model must offer. The book's page *Contributing* adds one, step by step.

A model is an ``Emission`` and a ``Transition``. Each is a small frozen description, which knows its
parameters, their prior and their stored form. To compute, it makes a ``Stage``: its coordinates and
its compiled steps, with one thread's working arrays. The two stages meet only on a ``Board``.
"""

from collections.abc import Sequence
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from clgpn.compiled.jit import Call
from clgpn.compiled.records import Cube, Indices, Matrix, Record, ShortIndices
from clgpn.markov.chain import Chain
from clgpn.model.laws import Laws
from clgpn.model.point import Point
from clgpn.model.prior import Prior
from clgpn.model.series import Series

# A name's values, with the dimensions that follow (chain, draw), in the units of the data.
Variables = dict[str, tuple[tuple[str, ...], np.ndarray]]
# A step, or several to run in turn.
Calls = Call | Sequence[Call]


class Board(Record):
    """What the two stages share. W is the number of states, rounded up to 4, 8 or 24."""

    # The current point, which the charts write and the other steps read.
    parameters: Matrix
    transition: Matrix
    move_terms: Cube
    state_terms: Matrix
    logs: Matrix  # (2, 2) the log prior and the log Jacobian: the emission's, then the transition's
    edges: Indices  # the first row of each sequence, then T
    row_cell: ShortIndices  # (T,) the row of the next two that each reading uses
    table: Matrix  # (cells, W) likelihoods, each row to any scale; the last row is all ones
    visits: Matrix  # (cells, W) the expected visits to each cell in each state


def visits_of(board: Board, weights: np.ndarray | None) -> np.ndarray:
    """Count each state's rows, from (T, K) probabilities or else as equal shares."""
    rows, n_states = len(board.row_cell), len(board.transition)
    return np.full(n_states, rows / n_states) if weights is None else weights.sum(0)


class Stage(Protocol):
    """A part at work on one series. Its ``size`` coordinates are unconstrained.

    Each step is called as ``step(record, position, gradient, wanted)``, with the stage's own slices
    of the position and the gradient. The log target is the sum of what the steps return. The order
    is both charts, both ``forward``, and then, if the gradient is ``wanted``, both ``backward``.
    """

    size: int
    # Groups of at most 8 coordinates, between which the posterior is nearly normal.
    blocks: list[np.ndarray]
    # All that ``aim`` sets. Stages with equal frames give a position the same meaning.
    frame: np.ndarray

    @property
    def chart(self) -> Calls:
        """Steps that write the point and the logs to the board, and return the sum of those logs.

        The Jacobian is exact, constants included, because modes are weighed across frames.
        """

    @property
    def forward(self) -> Calls:
        """Steps that read the point from the board alone.

        An emission fills the table and returns the log of the scales that it took out. A transition
        returns the log likelihood of the table, and fills the visits if the gradient is wanted.
        """

    @property
    def backward(self) -> Calls:
        """Steps that fill the stage's slice of the log target's gradient, and return 0."""

    def aim(self, point: Point, weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Suit the frame to a point, given its (T, K) state probabilities if they are known.

        Return a natural unit for each coordinate, and a rough posterior variance.
        """

    def position(self, point: Point) -> np.ndarray:
        """Invert the chart, for a point with any leading axes: (..., size)."""


class EmissionStage(Stage, Protocol):
    # (cells,) after ``forward``, the log of the scale that it took out of each row of the table.
    scales: np.ndarray


class TransitionStage(Stage, Protocol):
    def probabilities(self) -> np.ndarray:
        """After a ``forward`` that wanted the gradient, return P(state | all rows), (T, K)."""


class Part(Protocol):
    """What emissions and transitions have in common."""

    kind: ClassVar[str]  # its name in a saved fit

    @property
    def prior(self) -> Prior:
        """The prior, of which it reads its own share."""

    @property
    def words(self) -> list[str]:
        """What it adds to the paper's model, such as ``["persistence"]``."""

    def n_free(self, n_states: int) -> int:
        """Count its free parameters."""

    def log_normaliser(self, n_states: int) -> float:
        """Return what the chart's log prior lacks, to be a density that integrates to 1."""

    def variables(self, points: Point) -> Variables:
        """Name its share of (chain, draw) points."""

    def labels(self) -> dict[str, list[str]]:
        """Label any dimensions of its own."""

    def stored(self) -> dict[str, Any]:
        """Describe itself, apart from the prior, in numbers and text for JSON."""

    @classmethod
    def restore(cls, stored: dict[str, Any], prior: Prior) -> Self:
        """Invert ``stored``, and raise a ValueError if it is damaged."""


class Layout(Protocol):
    """An emission's arrangement of a series, which threads share."""

    @property
    def row_cell(self) -> np.ndarray:
        """The cell of each row, as 32-bit integers."""

    @property
    def uses(self) -> np.ndarray:
        """How many rows use each cell. The last cell is for rows that say nothing."""


class Seeder(Protocol):
    """Turns rough groups of rows into states from which to search."""

    traits: np.ndarray  # (T, n) what to cluster the rows by, with no NaN

    def weights(self, rng: np.random.Generator) -> np.ndarray:
        """Weigh the traits at random, (n,)."""

    def state(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Match a state's parameters, (P,), to some rows."""


class Emission(Part, Protocol):
    """The law of a reading in each state.

    The prior is stated for standardised linear values, and the samplers work in those units.
    ``layout`` and a stage's ``forward`` serve any units, if the series and the parameters agree.
    """

    @property
    def width(self) -> int:
        """P, the number of parameters of a state, fixed ones included."""

    @property
    def lagged(self) -> bool:
        """Whether a reading depends on earlier ones, given the states."""

    def standardised(self, series: Series) -> Series:
        """Put a series in the prior's units."""

    def to_data_units(self, parameters: np.ndarray) -> np.ndarray:
        """Convert (..., P) parameters from the prior's units."""

    def to_prior_units(self, parameters: np.ndarray) -> np.ndarray:
        """Invert ``to_data_units``."""

    def log_scale(self, series: Series) -> float:
        """Return how much higher a stage's log likelihood is in the prior's units."""

    def log_prior(self, parameters: np.ndarray) -> np.ndarray:
        """Return the chart's log prior of (..., P) parameters in the prior's units: (...)."""

    def layout(self, series: Series, parameters: np.ndarray | None) -> Layout:
        """Arrange a series, finely enough for the given states or else for a first guess."""

    def stage(self, layout: Any, board: Board) -> EmissionStage:
        """Allocate one thread's stage."""

    def seeder(self, series: Series) -> Seeder:
        """Prepare to make starting points."""

    def nudged(self, parameters: np.ndarray, k: int) -> list[np.ndarray]:
        """Vary state k of (K, P) parameters in ways that often lead to a minor mode."""

    def turned(self, state: np.ndarray, angle: float) -> list[np.ndarray]:
        """Vary a (P,) state so that it favours one direction, if a seeder's states seldom do."""

    def traits(self, parameters: np.ndarray) -> np.ndarray:
        """Describe (..., P) states by (..., n) quantities that tell them apart."""

    def mean_y(self, parameters: np.ndarray) -> np.ndarray:
        """Give the mean of the first linear value in (..., P) states that are not lagged."""

    def narrowest(self, parameters: np.ndarray) -> float:
        """Give the least spread of direction, in radians, among (K, P) states."""

    def is_pinned(self, parameters: np.ndarray, series: Series) -> bool:
        """Say whether one of (K, P) states never leaves one cell of a rounded linear value.

        Only a part whose likelihood is too high there need say so.
        """

    def features(self, parameters: np.ndarray) -> dict[str, np.ndarray]:
        """Derive readable (chain, draw, K) quantities, or none if a state has no law of its own."""

    def laws(self, parameters: np.ndarray, series: Series) -> Laws:
        """Give the laws of (K, P) states along a series, in the data's units."""

    def gather(self, values: dict[str, np.ndarray]) -> np.ndarray:
        """Invert ``variables``: return (chain, draw, K, P) parameters, or raise a ValueError."""


class Transition(Part, Protocol):
    """The law of the hidden path."""

    @property
    def widths(self) -> tuple[int, int]:
        """p and m, the numbers of its terms for each move and for each state."""

    def stage(self, series: Series, board: Board) -> TransitionStage:
        """Allocate one thread's stage."""

    def chain(self, point: Point, series: Series) -> Chain:
        """Give the law of the path along a series."""

    def gather(self, values: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Invert ``variables``: return a point's last three fields, or raise a ValueError."""
