"""Which curve a gap is measured from: another receiver's, or that of another case of a sweep."""

from collections.abc import Mapping, Sequence

from gmpsim.errors import InputError, quoted
from gmpsim.options import unknown
from gmpsim.results.curves import Curve, select
from gmpsim.results.labels import differing_keys, name_pieces, settings_in, spellings
from gmpsim.results.record import CaseRecord

DEFAULT = "mfb"


class Versus:
    """A name is a receiver, swept values such as `waveform=ofdm`, or both.

    What it leaves open is as in the curve whose gap is wanted.
    """

    def __init__(self, name: str | None, cases: Mapping[CaseRecord, Sequence[Curve]]) -> None:
        self.name, self._cases = name or DEFAULT, cases
        curves = [curve for case_curves in cases.values() for curve in case_curves]
        is_whole = not name or any(curve.receiver == name for curve in curves)
        pieces = [self.name] if is_whole else name_pieces(self.name)
        known = dict.fromkeys(part for curve in curves for part in settings_in(curve.case))
        self._values: set[str] = set()
        self._receiver = None if name else DEFAULT
        for piece in pieces if name else ():
            if found := [p for p in known if spellings(p) & spellings(piece) and not is_whole]:
                self._values.add(found[0])
            elif "=" in piece and not is_whole:
                raise InputError(f"--versus: {unknown('swept value', piece, known)}")
            elif self._receiver:
                raise InputError(f"--versus: {quoted(self.name)} names two receivers")
            else:
                self._receiver = select(curves, [piece])[0].receiver
        if not self._values:
            self.name = self._receiver or DEFAULT

    def _case(self, case: CaseRecord) -> CaseRecord:
        """The one with the named values that is otherwise most like this."""
        if not self._values:
            return case
        distances = {
            other: len(differing_keys([case.coordinates, other.coordinates]))
            for other, curves in self._cases.items()
            if self._values <= set(settings_in(curves[0].case))
        }
        least = min(distances.values(), default=0)
        nearest = [other for other, distance in distances.items() if distance == least]
        if len(nearest) != 1:
            raise InputError(f"--versus: {len(nearest)} cases match {quoted(self.name)}, not one")
        return nearest[0]

    def references(self, case: CaseRecord) -> list[Curve | None]:
        """For each of a case's curves."""
        others = {curve.receiver: curve for curve in self._cases[self._case(case)]}
        return [others.get(self._receiver or curve.receiver) for curve in self._cases[case]]
