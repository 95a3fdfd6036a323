"""Ray's authentication token, looked for where Ray itself looks."""

import hashlib
import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

VARIABLE = "RAY_AUTH_TOKEN"

_SALT_BYTES = 16
_SEALED = b"sealed: "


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
    """Encrypt `text`, so that only a holder of the token can read it."""
    salt = secrets.token_bytes(_SALT_BYTES)
    return (salt + _xor_keystream(_SEALED + text.encode(), salt, token)).hex()


def unseal(sealed: str, token: str) -> str | None:
    """The text, or None if it was sealed with another token."""
    content = bytes.fromhex(sealed)
    text = _xor_keystream(content[_SALT_BYTES:], content[:_SALT_BYTES], token)
    return text.removeprefix(_SEALED).decode() if text.startswith(_SEALED) else None


def _xor_keystream(content: bytes, salt: bytes, token: str) -> bytes:
    keystream = hashlib.shake_256(salt + token.encode()).digest(len(content))
    return bytes(a ^ b for a, b in zip(content, keystream, strict=True))


def _token_file() -> Path:
    return Path(os.environ.get("RAY_AUTH_TOKEN_PATH") or "~/.ray/auth_token").expanduser()
