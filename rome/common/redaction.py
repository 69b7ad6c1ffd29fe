"""Keeping the credentials in URLs out of messages.

They are found by their place in a URL, not by their value. Replacing a password such as "mlflow"
wherever it occurs would mangle the message, and the gaps would give the password away.
"""

import re

SECRET_PARAMETER = re.compile(r"password|pwd|passwd|secret|token|odbc_connect", re.IGNORECASE)

_LOGIN = re.compile(r"(?<!\S)(\S*?://)?\S*@")
_PARAMETER = re.compile(rf"((?:{SECRET_PARAMETER.pattern})\w*=)[^&\s]*", re.IGNORECASE)


def redacted(text: str) -> str:
    """Replace the login and the secret query parameters of each URL in a text with ***."""
    return _LOGIN.sub(r"\1***@", _PARAMETER.sub(r"\1***", text))
