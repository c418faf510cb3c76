"""Keeping the passwords in URIs out of everything that is shown or stored."""

import re
from urllib.parse import quote, unquote

# Up to the last "@", because people do not escape the "@", "/" or "#" in a password. A URI with
# three slashes is a path, and has no user.
_USER = re.compile(r"(?<=://)(?!/)(\S*)@")
# The "key" of a view in MLflow's UI is only its name.
_SECRET_OPTION = re.compile(
    r"""(?i)([?&;](?!viewStateShareKey=)[\w-]*(?:password|pwd|secret|token|key)=)[^&;\s'"]*"""
)


def hide(text: str) -> str:
    """`text` without the user, password or token of any URI in it."""
    return _SECRET_OPTION.sub(r"\1***", _USER.sub("", text))


def hide_in_uri(uri: str) -> str:
    """Like `hide`, for a text that is one URI, whose password may therefore hold spaces."""
    return hide(escape_login(uri))


def escape_login(uri: str) -> str:
    """Percent-encode the user and password, so that no part of them is taken for the host."""
    return re.sub(
        r"(?s)(?<=://)(?!/)(.*)@", lambda login: quote(unquote(login[1]), safe=":") + "@", uri
    )


def hide_secrets_of(uri: str, text: str) -> str:
    """Like `hide`, but also where `text` quotes the password of `uri` alone."""
    if login := _USER.search(escape_login(uri)):
        password = login[1].split(":", 1)[-1]
        for spelling in filter(None, (password, unquote(password))):
            text = text.replace(spelling, "***")
    return hide(text)
