"""The operator's loop: insert, scan, test, next."""

from collections.abc import Callable, Collection, Sequence
from itertools import count

from ..errors import InputError
from ..inspection.attempts import BIN_NAMES, STATION, Attempt, Outcome, count_failed, standing
from ..inspection.ledger import Ledger
from ..plan import slots_of
from ..serials import check_text, identity
from ..session import Job
from .prompt import PAUSE, ask, banner
from .terminal import Progress, say, warn

_RETEST = ":retest"
_BANNERS = {Outcome.PASS: ("PASS", "green"), Outcome.FAIL: ("FAIL", "red")}


def tally(ledger: Ledger) -> str:
    parts = ledger.parts
    bad = count_failed(parts)
    return f"{len(parts)} of {ledger.terms.plan.n} tested, {bad} nonconforming"


def next_serial(
    ledger: Ledger, listed: Sequence[str], station: str, busy: Collection[str] = ()
) -> str | None:
    """The first, of the list or of the numbers, that has no result and no other station has."""
    taken = {*standing(ledger.attempts.values()), *map(identity, busy)}
    taken |= {key for key, got in ledger.claims().items() if got[-1].data["station"] != station}
    return next((s for s in listed or map(str, count(1)) if identity(s) not in taken), None)


class OperatorLoop:
    def __init__(
        self,
        ledger: Ledger,
        job: Job,
        listed: Sequence[str],
        test: Callable[[str, Callable[[int], None]], str],
    ) -> None:
        """`test` takes a serial, and returns its run's id once every output is off."""
        self._ledger, self._listed, self._test = ledger, listed, test
        self._station = job.details[STATION]
        self._readings = len(slots_of(job.part.rows[row] for row in job.rows or ()))
        self._reseat: str | None = None
        # Once serials are scanned, a scanner's stray Enter must not test the same part again.
        self._scanning = any(not a.serial.isdigit() for a in ledger.attempts.values())

    def run(self) -> None:
        ledger = self._ledger
        only_retests = ledger.decision is not None
        say(f"Type {PAUSE} to stop for now, or {_RETEST} SERIAL to test a part again.")
        while only_retests or not ledger.is_complete:
            offer = self._offer(only_retests)
            if (line := ask(self._question(offer, only_retests))) is None or line.lower() == PAUSE:
                return
            ledger.sync()
            if ledger.is_complete and not only_retests:
                say("Another station has completed the sample.")
                return
            try:
                if serial := self._choose(line, offer, only_retests):
                    self._take(serial)
            except _Refused as refusal:
                warn(str(refusal))

    def _offer(self, only_retests: bool) -> str | None:
        if self._reseat or only_retests or (self._scanning and not self._listed):
            return self._reseat
        return next_serial(self._ledger, self._listed, self._station)

    def _question(self, offer: str | None, only_retests: bool) -> str:
        if self._reseat:
            todo = f"Reseat {offer} and press Enter, or insert another part and scan it"
        elif only_retests:
            todo = f"Insert a part and type {_RETEST} SERIAL, or {PAUSE} for the decision"
        else:
            todo = "Insert a part, then scan its serial" + f" or press Enter for {offer}" * bool(
                offer
            )
        return f"\n[{tally(self._ledger)}] The socket is off. {todo}:"

    def _choose(self, line: str, offer: str | None, only_retests: bool) -> str | None:
        if not line:
            return offer
        command, _, rest = line.partition(" ")
        retest = command.lower() == _RETEST
        if line.startswith(":") and not retest:
            raise _Refused(f"the commands are {PAUSE} and {_RETEST} SERIAL")
        try:
            serial = check_text(rest if retest else line, "a serial")
        except InputError as error:
            raise _Refused(error) from None
        claims = self._ledger.claims().get(identity(serial))
        result = standing(self._ledger.attempts.values()).get(identity(serial))
        if retest:
            if not claims:
                raise _Refused(f"no part {serial!r} has been tested in this lot")
            return str(claims[0].data["serial"])
        if result or (claims and claims[-1].data["station"] != self._station):
            where = result.outcome.upper() if result else "at another station"
            raise _Refused(f"duplicate: {serial} was tested ({where}). {_RETEST} tests it again")
        if only_retests:
            raise _Refused("the sample is complete")
        if self._listed and identity(serial) not in map(identity, self._listed):
            raise _Refused(f"{serial} is not in the list of serials")
        self._scanning |= serial != self._reseat
        return serial

    def _take(self, serial: str) -> None:
        if not self._ledger.claim(serial, self._station):
            raise _Refused(f"duplicate: another station has just taken {serial}")
        say(f"Testing {serial}. Hands off the socket.", "bold")
        with Progress() as progress:
            run_id = self._test(serial, lambda taken: progress.count(taken, self._readings))
        self._ledger.sync()
        attempt = self._ledger.attempts[run_id]
        self._reseat = serial if attempt.outcome is Outcome.ERROR else None
        self._show(attempt)
        if self._ledger.offline:
            warn(f"{self._ledger.offline}. Results are kept here, and delivered later")

    def _show(self, attempt: Attempt) -> None:
        if attempt.outcome is Outcome.ERROR:
            cause = next(f.note for f in attempt.findings if f.outcome is Outcome.ERROR)
            say(f"BENCH ERROR, not counted against the lot: {cause}", "bold yellow")
            return
        stands = standing(self._ledger.attempts.values())[identity(attempt.serial)]
        word, colour = _BANNERS.get(stands.outcome, ("HOLD", "yellow"))
        banner(word, colour)
        say(
            f"{word}  {attempt.serial}: bin {stands.bin}, {BIN_NAMES[stands.bin]}", f"bold {colour}"
        )
        if stands is not attempt:
            say(f"This retest gave {attempt.outcome.upper()}, but the earlier failure stands.")
        for finding in stands.findings[:5]:
            say(f"  {finding.name}: {finding.note}")


class _Refused(Exception):
    pass
