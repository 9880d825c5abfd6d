import pandas as pd

import gisnoise
from gisnoise._common.display import as_html


def test_users_text_stays_text():
    page = as_html({"<a>": "<b>"}, {"<i>": pd.DataFrame({"name": ["<script>"]})}, ["<u>"])
    assert all(f"&lt;{tag}&gt;" in page and f"<{tag}>" not in page for tag in ("a", "b", "i", "script", "u"))


def test_a_profile_shows_its_plot_its_tables_and_its_warnings():
    result = gisnoise.profile({"small": 500, "speed": 20}, distances=[30, 60])
    page = result._repr_html_()
    assert "data:image/png" in page and "GB 3096" in page and "less reliable" in page
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
