"""The published levels and the measurements in data/."""

import pytest

from scripts import validate

COUNTS = {"hj2.4-2009": 234, "jtg-b03-2006": 260, "jtj005-96": 260, "design-speed": 208}


@pytest.mark.slow
@pytest.mark.parametrize("compute", [validate.by_profile, validate.by_kernels])
@pytest.mark.parametrize("method", COUNTS)
def test_all_962_published_levels(compute, method):
    table = validate.published_levels(compute, [method])
    assert len(table) == COUNTS[method]
    assert (
        table[~(table["error"].abs() <= (0.35 if method == "jtj005-96" else 0.15))].to_dict("records") == []
    )


def test_agreement_with_the_measurements():
    errors = validate.errors(validate.measured_levels(as_published=True, methods=COUNTS))
    assert (errors["count"] == 22).all()
    assert errors.loc["jtg-b03-2006", ["bias", "rmse"]].tolist() == pytest.approx([0.5, 1.55], abs=0.03)
    assert errors.loc["hj2.4-2009", "rmse"] == pytest.approx(3.0, abs=0.02)
    assert errors.loc["design-speed", "bias"] == pytest.approx(9.3, abs=0.05)


@pytest.mark.parametrize("page", ["README.md", "README.zh-CN.md"])
def test_the_readme_gives_the_errors_of_the_defaults(page):
    errors = validate.errors(validate.measured_levels(as_published=False, methods=["hj2.4-2021"])).iloc[0]
    text = (validate.ROOT / page).read_text(encoding="utf-8").replace("−", "-")
    assert f"{errors['bias']:+.1f} dB" in text
    assert f"{errors['rmse']:.2f} dB" in text


@pytest.mark.slow
@pytest.mark.parametrize("name", ["measured", "low-flow", "speeds"])
def test_the_manual_gives_the_current_figures(name):
    assert validate.TABLES[name]() in validate.PAGE.read_text(encoding="utf-8"), "run scripts/validate.py"
