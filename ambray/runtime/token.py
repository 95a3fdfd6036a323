"""Ray's authentication token, looked for where Ray itself looks."""

import base64
import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

from cryptography.fernet import Fernet, InvalidToken
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

VARIABLE = "RAY_AUTH_TOKEN"


def find_token() -> str | None:
    if token := os.environ.get(VARIABLE, "").strip():
        return token
    with suppress(OSError):
        return _token_file().read_text(errors="replace").strip() or None
    return None


def new_token() -> str:
    return secrets.token_hex(32)


def own_token() -> str:
    """This user's token. One who has none is given one, as `ray.init()` would do."""
    if find_token() is None:
        with suppress(OSError):
            path = _token_file()
            path.parent.mkdir(mode=0o700, exist_ok=True)
            # A link is whole or absent and replaces nothing, so jobs that start together agree.
            with tempfile.NamedTemporaryFile("w", dir=path.parent) as private:
                print(new_token(), file=private, flush=True)
                path.hardlink_to(private.name)
    if token := find_token():
        return token
    os.environ[VARIABLE] = token = new_token()  # there is no home folder to keep it in
    return token


def seal(text: str, token: str) -> str:
    """Encrypt and sign `text`, so that only a holder of the token can read or change it."""
    return _cipher(token).encrypt(text.encode()).decode()


def unseal(sealed: str, token: str) -> str | None:
    """The text, or None if it was sealed with another token or has been changed."""
    try:
        return _cipher(token).decrypt(sealed).decode()
    except InvalidToken:
        return None


def _cipher(token: str) -> Fernet:
    key = HKDF(SHA256(), length=32, salt=None, info=b"ambray: sealed text").derive(token.encode())
    return Fernet(base64.urlsafe_b64encode(key))


def _token_file() -> Path:
    return Path(os.environ.get("RAY_AUTH_TOKEN_PATH") or "~/.ray/auth_token").expanduser()
