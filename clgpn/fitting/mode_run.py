"""The chains in one mode's region, from a short pilot to draws that pass the check."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from clgpn.fitting.convergence import diverges, has_mixed, worst
from clgpn.fitting.finish import finish
from clgpn.fitting.rescue import RESTARTS, Remedy, Symptoms, next_remedy
from clgpn.fitting.result import Fit
from clgpn.model.point import Point
from clgpn.samplers.hamiltonian.chain import Track
from clgpn.samplers.hamiltonian.ensemble import Ensemble
from clgpn.samplers.hamiltonian.fence import Fence
from clgpn.samplers.modes.atlas import Atlas
from clgpn.samplers.modes.bridge import log_mass
from clgpn.samplers.modes.neighbours import find_neighbours
from clgpn.samplers.modes.visits import is_covered, is_trap
from clgpn.samplers.search.climb import Mode
from clgpn.samplers.search.rounds import ONE_ROUND

_STRETCHES, _STRAYS = 5, 4
# Chains are first judged on this many batches of draws each. If a batch's mean shows an
# autocorrelation time over _SLOW, a full run would fail, so they are tuned again. Over
# _STRAYED, a chain may be at another peak.
_BATCHES, _BATCH, _SLOW, _STRAYED, _MOST_RETUNINGS = 8, 25, 7.0, 12.0, 2


class ModeRun:
    """Chains around ``mode``, kept inside the atlas's region of that ``number``.

    ``blank`` is a fit that lacks only its draws. The ensemble still has to be warmed up.
    """

    def __init__(
        self,
        blank: Fit,
        atlas: Atlas,
        number: int,
        mode: Mode,
        rng: np.random.Generator,
        advance: Callable[[int], None],
    ) -> None:
        self.blank, self.atlas, self.number, self.advance = blank, atlas, number, advance
        s, posterior, threads = blank.settings, atlas.posterior, atlas.threads
        self.rng, *rngs = rng.spawn(1 + s.chains)
        self._fence = Fence(atlas.locate, number)
        self.crossings = self._fence.crossings
        self._near = find_neighbours(posterior, mode, threads) if s.search > ONE_ROUND else []
        self.ensemble = Ensemble(posterior, mode, rngs, threads, *self._surroundings())
        self.thin, self.track = s.thin, self.ensemble.run(0, s.thin, advance)
        self.iterations = max(s.chains * s.warmup, 1)
        self.tried: list[Remedy] = []
        self._fit: Fit | None = None
        self._mass = (0, 0.0, 0.0)

    def _surroundings(self) -> tuple[list[Mode], Fence | None]:
        """Give the region's other peaks, and its fence if there is more than one region."""
        near = [each for each in self._near if self.inside(each.point.flat())[0]]
        fence = self._fence if len(set(self.atlas.regions)) > 1 else None
        return near + self.atlas.shoulders(self.number), fence

    def widen(self) -> None:
        """Follow a region that has grown. The tuning is kept, and the draws are discarded."""
        self.ensemble.admit(*self._surroundings())
        self.crossings[:] = [n for n in self.crossings if self.atlas.regions[n] != self.number]
        self.thin, self.tried = self.blank.settings.thin, []
        self._keep(self.ensemble.run(0, self.thin, self.advance))

    def inside(self, points: Point) -> np.ndarray:
        """Say which of (n,) points lie in this region."""
        return self.atlas.locate(points) == self.number

    @property
    def length(self) -> int:
        """The draws that each chain has made."""
        return self.track.stats.shape[1]

    def extend(self, n: int) -> None:
        """Run on until each chain has at least ``n`` draws."""
        if n > self.length:
            self._keep(self.track.joined(self._run(n - self.length)))

    def fit(self) -> Fit:
        """Return the draws as a fit of this mode alone."""
        if self._fit is None:
            n = min(self.length, self.blank.settings.draws)
            draws = self.ensemble.draws(Track(*(part[:, -n:] for part in self.track)))
            settings = replace(self.blank.settings, thin=self.thin)
            self._fit = finish(
                replace(self.blank, draws=draws, settings=settings), self.ensemble.summit
            )
        return self._fit

    def log_mass(self, proposals: int) -> tuple[float, float]:
        """Weigh the region with at least this many proposals; return the estimate and its error."""
        if self._mass[0] < proposals:
            draws = self.ensemble.draws(self.track)
            self._mass = (
                proposals,
                *log_mass(self.ensemble, draws, self.inside, proposals, self.rng),
            )
        return self._mass[1:]

    def is_outdated(self) -> bool:
        """Say whether regions that were added later have taken some of its draws."""
        return self.length > 0 and not self.inside(self._points()).all()

    def rescue(self, spent: Callable[[], float]) -> bool:
        """Run to full length, and try remedies until the chains pass or none is left.

        Stop, and return True, if the regions change. ``spent`` gives the whole fit's gradients
        so far, for each draw that it is to keep.
        """
        s = self.blank.settings
        for _ in range(_MOST_RETUNINGS * (s.draws >= 2 * _BATCHES * _BATCH)):
            self.extend(_BATCHES * _BATCH)
            slowness = self._slowness()
            if spent() > RESTARTS or slowness < _SLOW or self.fit().unused.any():
                break
            if slowness > _STRAYED and self._explore():
                return True
            self._retune(cautious=False)
        self.extend(s.draws)
        while remedy := self._next_remedy(spent()):
            self.tried.append(remedy)
            if remedy is Remedy.EXPLORE:
                if self._explore():
                    return True
            elif remedy is Remedy.LONGER:
                both = self.track.joined(self._run(self.length))
                self.thin *= 2
                self._keep(both.thinned(2))
            else:
                self._retune(cautious=remedy is Remedy.CAUTIOUS)
                self.extend(s.draws)
        return False

    def _slowness(self) -> float:
        """Estimate the longest autocorrelation time of any coordinate, up to that of a batch."""
        positions = self.track.positions[:, -_BATCHES * _BATCH :]
        means = positions.reshape(-1, _BATCH, positions.shape[-1]).mean(1)
        return float(np.max(_BATCH * means.var(0) / (positions.var((0, 1)) + 1e-300)))

    def _retune(self, cautious: bool) -> None:
        """Learn the metric from the draws so far, and discard them."""
        s = self.blank.settings
        self.ensemble.retune(self.track, s.warmup // 3, self.advance, cautious)
        self.thin = s.thin
        self._keep(self.ensemble.run(0, self.thin, self.advance))

    def _explore(self) -> bool:
        """Look for peaks where the chains have strayed or stuck. Say whether regions changed."""
        atlas = self.atlas
        if not atlas.peaks and not atlas.add([self.ensemble.summit]):
            return False
        before = atlas.regions.copy()
        atlas.add(self._strays())
        peaks = atlas.nearest(self._points()).reshape(-1, self.length)
        for peak in set(peaks.ravel().tolist()) - {self.number} - atlas.traps:
            if is_trap(peaks == peak):
                atlas.set_apart(peak)
            elif peak >= len(before) and is_covered(peaks == peak):
                atlas.join_if_alike(peak, self.number)
        old, new = np.split(atlas.regions, [len(before)])
        if (new == self.number).any():
            self.ensemble.admit(*self._surroundings())
        changed = bool((old != before).any() or (new != self.number).any())
        inside = atlas.regions[peaks] == self.number
        self.crossings += peaks[:, 1:][inside[:, :-1] & ~inside[:, 1:]].tolist()
        return changed

    def _points(self) -> Point:
        return self.ensemble.draws(self.track).points.flat()

    def _next_remedy(self, spent: float) -> Remedy | None:
        fit = self.fit()
        diverging = diverges(fit.draws, self.thin)
        if has_mixed(fit.diagnostics) and not diverging or fit.unused.any():
            return None
        cost = 1 + fit.draws.stats["n_gradients"].mean()
        sizes = fit.draws.stats["lp"].size, self.thin, spent, cost, self._standstill()
        state = Symptoms(worst(fit.diagnostics)[0], diverging, fit.draws.guided, *sizes)
        return next_remedy(state, self.tried)

    def _standstill(self) -> int:
        moves = np.diff(self.track.positions[..., 0], prepend=np.nan, append=np.nan) != 0
        return self.thin * int(np.diff(np.flatnonzero(moves)).max() - 1)

    def _run(self, n: int) -> Track:
        track = self.ensemble.run(n, self.thin, self.advance)
        self.iterations += self.blank.settings.chains * n * self.thin
        return track

    def _keep(self, track: Track) -> None:
        self.track, self._fit, self._mass = track, None, (0, 0.0, 0.0)

    def _strays(self) -> list[Mode]:
        """Pick the middles of those stretches of the chains that lie furthest from the mode."""
        ensemble, stretches = self.ensemble, np.array_split(self.track.positions, _STRETCHES, 1)
        centres = np.concatenate([np.median(each, 1) for each in stretches])
        distances = np.linalg.norm(
            (centres - ensemble.mode) @ np.linalg.inv(ensemble.first_factor), axis=1
        )
        points = ensemble.target.points(centres[np.argsort(-distances)[:_STRAYS]])[0]
        return [Mode(points.at(i)) for i in range(len(points.transition))]
