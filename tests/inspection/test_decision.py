"""What counts, what holds a lot, and the switching rules."""

import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from hwtest.inspection.attempts import Attempt, Outcome, standing
from hwtest.inspection.decision import decide
from hwtest.quality.sampling import standard_plan
from hwtest.quality.switching import DISCONTINUED, Sampled, next_severity

PLAN = standard_plan(1000, 1.0)


def attempt(number, outcome=Outcome.PASS, serial=None, iq=3.4):
    started = datetime(2026, 1, 1, tzinfo=UTC) + timedelta(minutes=number)
    values = {"iq": (iq, 0.01)}
    return Attempt(str(number), serial or str(number), started, outcome, 1, (), values, 1, True)


def lot(mean=3.4, seed=0):
    chance = random.Random(seed)
    return [attempt(n, iq=chance.gauss(mean, 0.05)) for n in range(80)]


@pytest.mark.parametrize(
    ("outcomes", "stands"),
    [
        ("fail pass pass", "fail"),
        ("marginal pass", "pass"),
        ("pass error", "pass"),
        ("error", None),
    ],
)
def test_a_retest_never_erases_a_failure(outcomes, stands):
    tries = [attempt(n, Outcome(word), "Aa"[n % 2]) for n, word in enumerate(outcomes.split())]
    assert [part.outcome for part in standing(tries).values()] == [stands] * bool(stands)


@pytest.mark.parametrize(("bad", "disposition"), [(0, "accept"), (2, "accept"), (3, "reject")])
def test_the_count_decides(bad, disposition):
    parts = [replace(p, outcome=Outcome.FAIL) if n < bad else p for n, p in enumerate(lot())]
    assert decide(PLAN, parts).disposition == disposition
    assert decide(PLAN, parts[:79]).complete == (bad == 3)


def test_an_outlier_holds_the_lot():
    decision = decide(PLAN, [attempt(99, iq=3.9), *lot()[1:]])
    assert decision.disposition == "hold" and "serial 99 (3.9)" in decision.reasons[0]


def test_a_shift_against_earlier_lots_holds_the_lot():
    earlier = [decide(PLAN, lot(seed=n)).spreads for n in (1, 2)]
    assert decide(PLAN, lot(3.42), earlier).disposition == "accept"
    assert "the mean has shifted" in decide(PLAN, lot(3.7), earlier).reasons[0]


@pytest.mark.parametrize(
    ("history", "severity"),
    [
        ("n0 n3 n0 n0 n0 n3", "tightened"),
        ("n3 n0 n0 n0 n0 n3", "normal"),
        ("t0 t0 t0 t0", "tightened"),
        ("t2 t0 t0 t0 t0 t0", "normal"),
        ("t2 t2 t0 t2 t2 t2", DISCONTINUED),
        ("n0 " * 9, "normal"),
        ("n0 " * 10, "reduced"),
        ("n1 " * 10, "normal"),
        ("r0 r1", "reduced"),
        ("r0 r2", "normal"),
    ],
)
def test_switching(history, severity):
    names = {"n": "normal", "t": "tightened", "r": "reduced"}
    lots = [
        Sampled(standard_plan(1000, 1.0, "II", names[x[0]]), int(x[1])) for x in history.split()
    ]
    assert next_severity(lots, may_reduce=True)[0] == severity
