import pytest

import ambray
from ambray.uris import public_uri, without_secrets


@pytest.mark.parametrize(
    ("uri", "public"),
    [
        ("s3://KEY:SECRET@bucket/run", "s3://bucket/run"),
        ("s3://KEY:SE/CR?ET@bucket/run", "s3://bucket/run"),
        ("s3://KEY:SE@CRET@bucket/run", "s3://bucket/run"),
        ("s3://KEY:SE CRET@bucket/run", "s3://bucket/run"),
        ("s3://bucket/run@2024", "s3://bucket/run@2024"),
        ("s3://bucket/run?X-Amz-Signature=SE@CRET&region=eu-west-1", "s3://bucket/run?region=eu-west-1"),
        ("s3://b/r?endpoint_override=http://KEY:SECRET@host", "s3://b/r"),
        ("abfs://runs@account.dfs.core.windows.net/a?sv=1&sig=SECRET", "abfs://runs@account.dfs.core.windows.net/a"),
        ("C:/Users/me@home/run", "C:/Users/me@home/run"),
    ],
)  # fmt: skip
def test_a_public_uri_names_the_same_place_without_its_secrets(uri, public):
    assert public_uri(uri) == public


def test_text_keeps_all_but_the_secrets():
    message = "Cannot parse 'store://key:se/cret@bucket/run?sig=secret' here"
    assert without_secrets(message) == "Cannot parse 'store://bucket/run' here"


def test_no_error_shows_a_key_even_where_a_uri_was_taken_for_a_path():
    with pytest.raises(ambray.InputError, match="bucket/city") as raised:
        ambray.load("s3://KEY:SECRET@bucket/city")
    assert "SECRET" not in str(raised.value)
