import pytest

from ambray.model.plan import Plan
from ambray.model.settings import Standard
from ambray.report.values import duration_text, gap, share_text
from ambray.report.verdicts import StandardResult, Verdict, verdicts
from tests.report.runs import STANDARD, run_of, simulated, town


def verdict(*shares):
    places = [
        StandardResult(
            region=f"R{at}", share=share, low=share - 0.01, high=share + 0.01, met=share >= 0.9
        )
        for at, share in enumerate(shares)
    ]
    return Verdict(Standard(**STANDARD), places)


@pytest.mark.parametrize(
    ("shares", "word"),
    [
        ([0.95, 0.92], "Met"),
        ([0.95, 0.905], "Probably met"),
        ([0.95, 0.895], "Probably not met"),
        ([0.895, 0.7], "Not met"),
    ],
)
def test_a_verdict_is_only_as_sure_as_its_intervals(shares, word):
    assert verdict(*shares).word == word


def test_the_evidence_names_the_regions_that_miss_and_the_worst():
    assert verdict(0.8, 0.95, 0.7).evidence == (
        "Met in 1 of 3 regions, not in R0 and R2. "
        "Lowest is R2: 70.00% (95% interval 69.00% to 71.00%)."
    )


def test_standards_of_one_name_are_judged_apart():
    standards = [STANDARD | {"minutes": 0.01}, STANDARD | {"minutes": 600}]
    run = simulated(town(standard=standards), Plan.of([5] * 5))
    assert [(each.standard.minutes, each.met) for each in verdicts(run)] == [
        (0.01, False),
        (600, True),
    ]


@pytest.mark.parametrize(("bound", "expected"), [(45, 0.1), (55, 0.1), (None, None)])
def test_the_gap_is_a_share_of_the_objective(bound, expected):
    assert gap(run_of(town(), None, objective=50, bound=bound)) == expected


def test_a_share_just_short_of_a_standard_does_not_round_up_to_it():
    assert [share_text(share) for share in (0.96996, 0.97, 0.58)] == ["96.9%", "97.0%", "58.0%"]


def test_durations_are_in_minutes_and_seconds():
    assert [duration_text(s) for s in (42.2, 119.7, 184)] == ["42 s", "2 min 0 s", "3 min 4 s"]
