"""URIs without their keys and signatures, so that they can be printed and stored."""

import re

# A path has lost one slash of s3://, and a Windows drive has only one letter.
_URI = re.compile(r"""[a-z][a-z0-9+]+:/\S*[^\s'"`.,:)]""", re.IGNORECASE)
# A key may hold a slash, so the @ is looked for past one if a colon came first.
_USER = re.compile(r"[^/]*@|[^/?]*:[^@]*@")
_AZURE_CONTAINER = re.compile(r"abfss?:/+[a-z0-9-]+@", re.IGNORECASE)
# Any other part of a query may be a signature.
_HARMLESS = re.compile(
    r"(region|scheme|endpoint_override|allow_bucket_creation|allow_bucket_deletion)"
    r"=([\w.:/-]|%3A|%2F)*",
    re.IGNORECASE,
)


def is_uri(location: object) -> bool:
    return isinstance(location, str) and "://" in location


def public_uri(uri: str) -> str:
    """`uri` without a key before its host, and with only the harmless parts of its query."""
    if not (scheme := re.match(r"[^:/]{2,}:/+", uri)):
        return uri
    rest = uri[scheme.end() :]
    if (user := _USER.match(rest)) and not _AZURE_CONTAINER.match(uri):
        rest = rest[user.end() :]
    place, _, query = rest.partition("?")
    harmless = "&".join(filter(_HARMLESS.fullmatch, query.split("&")))
    return scheme[0] + place + (f"?{harmless}" if harmless else "")


def without_secrets(text: str) -> str:
    """Any text, with `public_uri` applied to each URI in it."""
    return _URI.sub(lambda uri: public_uri(uri[0]), text)
