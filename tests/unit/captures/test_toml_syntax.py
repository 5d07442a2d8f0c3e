"""A station file or a spec that is not valid TOML is refused with the true cause."""

import pytest

from vitalbench.errors import InputError
from vitalbench.tomlfile import read_toml


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('name =\u00a0"bench"', "line 1, column 7.*no-break space"),
        ('```toml\nname = "bench"\n```', "backticks"),
        ("name = “bench”", "straight quotes"),
        ("name = [", "straight quotes"),
        ("name = " + "[" * 5000, "too deeply nested"),
        ("count = " + "9" * 5000, "too long"),
    ],
    ids=range(6),
)
def test_a_syntax_error_names_its_cause(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_toml(write(text, "station.toml"))
