"""Keeping the credentials in URLs out of messages and logs.

They are found by their place in a URL, not by their value. Replacing a password such as "mlflow"
wherever it occurs would mangle the message, and the gaps would give the password away.
"""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

SECRET_PARAMETER = re.compile(r"password|pwd|passwd|secret|token|odbc_connect", re.IGNORECASE)

_LOGIN = re.compile(r"(?<!\S)(\S*?://)?\S*@")
_PARAMETER = re.compile(rf"((?:{SECRET_PARAMETER.pattern})\w*=)[^&\s]*", re.IGNORECASE)


def redacted(text: str) -> str:
    """Replace the login and the secret query parameters of each URL in a text with ***."""
    return _LOGIN.sub(r"\1***@", _PARAMETER.sub(r"\1***", text))


@contextmanager
def redacted_logs() -> Iterator[None]:
    """Redact each record that is logged within the block, whichever logger or handler gets it."""
    make_record = logging.getLogRecordFactory()

    def make_redacted(*args: Any, **kwargs: Any) -> logging.LogRecord:
        record = make_record(*args, **kwargs)
        text = logging.Formatter().format(record)  # with its traceback
        record.msg, record.args = redacted(text), ()
        record.exc_info = record.exc_text = record.stack_info = None
        return record

    logging.setLogRecordFactory(make_redacted)
    try:
        yield
    finally:
        logging.setLogRecordFactory(make_record)
