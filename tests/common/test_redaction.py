"""Credentials in URLs are kept out of a text, and the rest of it stays."""

import pytest

from rome.common.redaction import redacted


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("to 'http://me:mlflow@host/mlflow' failed", "to 'http://***@host/mlflow' failed"),
        ("postgresql://me:a@b/c@host/db", "postgresql://***@host/db"),
        ("mssql://host/db?PWD=a%40b&user=me is down", "mssql://host/db?PWD=***&user=me is down"),
        ("http://host:5000/api?name=rome", "http://host:5000/api?name=rome"),
    ],
)
def test_only_the_credentials_are_replaced(text, shown):
    assert redacted(text) == shown
