"""Credentials in URLs are kept out of text and logs, and the rest of a message stays."""

import logging

import pytest

from rome.common.redaction import redacted, redacted_logs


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


def test_a_record_of_any_logger_is_redacted_with_its_traceback(caplog):
    url, log = "http://me:sw0rdf1sh@host/api", logging.getLogger("library")
    with redacted_logs():
        log.error("No answer at %s", url, exc_info=OSError(url))
    log.error("Write to ann@example.com")
    assert caplog.text.count("http://***@host/api") == 2 and "sw0rdf1sh" not in caplog.text
    assert "ann@example.com" in caplog.text
