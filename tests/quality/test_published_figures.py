"""Published tables and worked examples, to their last printed digit."""

import pytest

from benchmarks.commands import read_csv
from hwtest.quality import sampling
from hwtest.quality.capability import capability, one_sided_factor, two_sided_factor
from hwtest.quality.conformity import false_accept_risk
from hwtest.quality.gauge import gauge_study
from hwtest.quality.outliers import pat_limits
from hwtest.quality.sampling import standard_plan


@pytest.fixture
def table(reference):
    return lambda name: read_csv(reference / "statistics" / f"{name}.csv")


def check(lines, found):
    for line in lines:
        if text := line["published"] or (line["quantity"] in found and line["computed"]):
            assert f"{found[line['quantity']]:.{len(text.partition('.')[2])}f}" == text, line


def test_code_letters(table):
    for line in table("z14_code_letters"):
        for size in (line.pop("lot_min"), line.pop("lot_max") or 10**8):
            for level, letter in line.items():
                assert f"letter {letter}" in standard_plan(int(size), 1.0, level).name


def test_every_cell_of_the_master_tables(table):
    sizes = {
        x[level]: (x["lot_min"], level) for x in table("z14_code_letters") for level in [*x][2:]
    }
    for line in table("z14_resolved_grid"):
        severity, (size, level) = line.pop("severity"), sizes[line.pop("code_letter")]
        for aql, cell in line.items():
            plan = standard_plan(int(size), float(aql), level, severity)
            n, ac, re = map(int, cell.rstrip("?").split("/"))
            assert (plan.n, plan.ac, plan.re) == (min(n, int(size)), ac, re), (severity, size, aql)


def test_spot_cases(table):
    for x in table("z14_single_plans"):
        aql, size = float(x["aql_percent"]), int(x["lot_size"])
        plan = standard_plan(size, aql, x["level"], x["severity"])
        assert (plan.n, plan.ac, plan.re) == (min(int(x["n"]), size), int(x["ac"]), int(x["re"]))
        assert ("whole lot" in plan.name) == (x["inspect_whole_lot"] == "true")
        if int(x["n"]) < size:
            assert f"{plan.chance_of_acceptance(aql / 100):.4f}" == x["computed_p_accept_at_aql"]


def test_piston_rings(table):
    rings = [[float(x[f"x{n}"]) for n in range(1, 6)] for x in table("piston_rings_data")]
    found = vars(capability(rings, (73.95, 74.05)))
    found |= {"sigma_rbar_over_d2": found["sigma_within"], "s_overall": found["sigma"]}
    for index in ("cp", "cpk"):
        found[f"{index}_ci95_low"], found[f"{index}_ci95_high"] = found[f"{index}_interval"]
    check(table("piston_rings_results"), found)
    (pat,), values = table("pat_computed_example"), [x for ring in rings for x in ring]
    assert [f"{x:.6f}" for x in pat_limits(values)] == [pat["pat_low"], pat["pat_high"]]
    assert pat_limits(values, (73.95, 74.05)) == (73.95, 74.05)


def test_nist(table):
    found = capability([[14], [16], [18]], (8, 20))
    factors = {
        "k2_howe": two_sided_factor(43, 0.9, 0.99),
        "k1_natrella": one_sided_factor(43, 0.9, 0.99),
    }
    scale = found.sigma_within / found.sigma  # the example states its sigma
    indices = {name: getattr(found, name) * scale for name in ("cpl", "cpu")}
    check(table("nist_results"), {"cp": found.pp, "cpk": found.ppk, **indices, **factors})


def test_aiag(table):
    study = gauge_study(
        (x["part"], x["appraiser"], float(x["value"])) for x in table("grr_aiag_data")
    )
    found = {f"ss_{name}": x for name, x in study.sums_of_squares.items()}
    found |= {f"var_{name}": x for name, x in study.variances.items()}
    found |= {
        "f_interaction": study.interaction_f,
        "p_interaction": study.interaction_p,
        "sd_grr": study.grr,
        "pct_contribution_grr": study.grr_percent_of_variance,
        "pct_study_ev": study.repeatability_percent,
        "pct_study_av": study.reproducibility_percent,
        "pct_study_grr": study.grr_percent,
        "pct_study_pv": study.part_percent,
        "ndc_before_truncation": study.ndc_exact,
        "ndc": study.ndc,
    }
    check(table("grr_aiag_results"), found)


def test_guard_band_risks(table):
    for x in table("ilac_g8_guard_bands"):
        wanted = float(x["computed_false_accept_at_acceptance_limit"])
        assert false_accept_risk(float(x["guard_band_in_U"])) == pytest.approx(wanted, rel=1e-3)


@pytest.mark.parametrize(("size", "n"), [(10**8, 299), (1000, 258), (100, 95), (1, 1)])
def test_zero_acceptance(size, n):
    """299 is the familiar sample for 99 % good at 95 % confidence."""
    assert sampling.zero_acceptance_plan(size, 0.01, 0.95).n == n
