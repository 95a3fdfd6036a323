"""Ray's Jobs API, through its REST interface.

Ray's own client has no time limits, lets the environment override an explicit address, and cannot
fetch a file. This one turns each way in which a request fails into a message with a cure.
"""

import hashlib
import os
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit

import requests
from packaging.version import Version

from ambray.client.host import UnreachableError
from ambray.errors import AmbrayError, InputError
from ambray.runtime.ray_support import RAY_VERSIONS
from ambray.runtime.token import VARIABLE, find_token

MOST_UPLOAD_BYTES = 100 * 2**20

_CONNECT_S = 4.0
_GREETING_S = 6.0
_ANSWER_S = 120.0  # a head that is starting many jobs at once is slow
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


class JobsApi:
    """A cluster's Jobs API. Making one checks the address, the token and Ray's version."""

    def __init__(self, address: str, token: str | None = None) -> None:
        self.address = _checked_address(address)
        if token is None and os.environ.get("RAY_AUTH_MODE") != "disabled":
            token = find_token()
        if token and not (token.isascii() and token.isprintable()):
            raise InputError(f"The token holds characters that no token has. Check {VARIABLE}.")
        self.token = token
        self._session = requests.Session()
        # The token and the data must not pass through a proxy on their way to this machine.
        self._session.trust_env = urlsplit(self.address).hostname not in _LOOPBACK
        self._check_version()

    def json(self, method: str, path: str, **options: Any) -> Any:
        """The answer's content, or None where there is no such thing as `path` names."""
        response = self._request(method, path, **options)
        return None if response.status_code == HTTPStatus.NOT_FOUND else self._ok(response).json()

    def upload(self, archive: bytes) -> str:
        """Return a zip archive's URI on the cluster. One that is there already is not sent."""
        name = f"_ray_pkg_{hashlib.sha256(archive).hexdigest()[:40]}.zip"
        if not self._request("GET", f"/api/packages/gcs/{name}").ok:
            response = self._request("PUT", f"/api/packages/gcs/{name}", data=archive)
            if response.status_code == HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
                raise too_large(len(archive), f"what {self.address} accepts")
            self._ok(response)
        return f"gcs://{name}"

    def log_file(self, node: str, name: str, answer_s: float) -> bytes | None:
        query = {"node_id": node, "filename": name, "lines": -1}
        response = self._request("GET", "/api/v0/logs/file", answer_s, params=query)
        # The server reports a file that is absent as an error of its own.
        if response.status_code == HTTPStatus.INTERNAL_SERVER_ERROR:
            return None
        return self._ok(response).content

    def close(self) -> None:
        self._session.close()

    def _check_version(self) -> None:
        response = self._request("GET", "/api/version", answer_s=_GREETING_S)
        try:
            theirs = Version(response.json()["ray_version"])
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"What answers at {self.address} is not Ray's Jobs API. "
                "Give the address of the cluster's dashboard, usually on port 8265."
            ) from None
        if theirs not in RAY_VERSIONS:
            raise InputError(
                f"The cluster at {self.address} runs Ray version {theirs}, and Ambray needs "
                f"version {RAY_VERSIONS}. Start the cluster with such a Ray."
            )

    def _request(
        self, method: str, path: str, answer_s: float = _ANSWER_S, **options: Any
    ) -> requests.Response:
        try:
            response = self._session.request(
                method,
                self.address + path,
                auth=self._authorise,
                timeout=(_CONNECT_S, answer_s),
                allow_redirects=False,
                **options,
            )
        except requests.RequestException as error:
            raise UnreachableError(
                f"Cannot reach a Ray cluster at {self.address}: {_reason(error)}. "
                "Check the address, and that the cluster and any tunnel to it are up."
            ) from None
        if response.status_code in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            fault = "refused the token" if self.token else "asks for a token"
            raise InputError(
                f"The cluster at {self.address} {fault}. Set {VARIABLE} to the cluster's token, "
                "or RAY_AUTH_MODE=disabled if it has none."
            )
        return response

    def _authorise(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        if self.token:
            request.headers["Authorization"] = f"Bearer {self.token}"
        return request

    def _ok(self, response: requests.Response) -> requests.Response:
        if response.status_code != HTTPStatus.OK:
            last_line = "".join(response.text.strip().splitlines()[-1:])[:300]
            raise AmbrayError(
                f"The cluster at {self.address} answered {response.status_code}: {last_line}"
            )
        return response


def too_large(size: int, limit: str) -> InputError:
    return InputError(
        f"The job's upload is {size / 2**20:,.0f} MiB, which is past {limit}. Make the travel "
        "table smaller (fewer sites, or whole seconds), or copy the instance to the cluster's "
        "head and run the job there with `ray job submit`."
    )


def _checked_address(address: str) -> str:
    address = address.strip()
    try:
        parts = urlsplit(address if "://" in address else f"http://{address}")
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        valid = False
    # The message leaves the address out, because it may hold a password.
    if not valid or "@" in address or "?" in address:
        raise InputError(
            "--address is not the URL of a Jobs API. Write it as http://head:8265, "
            f"and put any token in {VARIABLE}."
        )
    return parts.geturl().rstrip("/")


def _reason(error: requests.RequestException) -> str:
    if isinstance(error, requests.Timeout):
        return "it does not answer"
    if isinstance(error, requests.exceptions.SSLError):
        return "the TLS handshake failed"
    return "the connection failed"
