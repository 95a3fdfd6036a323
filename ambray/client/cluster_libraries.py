"""Finds out which of Ambray's libraries a cluster lacks, and has Ray install those."""

import hashlib
import json
import logging
import re
import secrets
import time
from contextlib import suppress
from importlib import metadata
from typing import Any

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from ambray.client.jobs_api import JobsApi
from ambray.errors import AmbrayError, InputError
from ambray.solvers.deadline import Deadline

METADATA_KEY = "ambray-libraries"
OLDEST_PYTHON = (3, 11)
INSTALL_S = 900

# The cluster has its own Ray, and the others only read the files that users bring.
NOT_FOR_JOBS = {"ray", "h3", "osmium", "pyogrio", "shapely"}
_LINUX = {"sys_platform": "linux", "platform_system": "Linux", "extra": ""}
# Few retries, so that a cluster without a package index says so within seconds.
_PIP_OPTIONS = ["--disable-pip-version-check", "--no-cache-dir", "--retries=1", "--timeout=10"]
_PROBE = (
    'python -c "import importlib.metadata as m, json, sys; '
    "print('found:', json.dumps([sys.version_info[:2], "
    "[[d.metadata['Name'], d.version] for d in m.distributions()]]))\""
)
_PROBE_S = 120
_POLL_S = 0.1


class ClusterLibraries:
    """What a job's runtime environment must install. Each job records it, for the next to reuse."""

    def __init__(self, api: JobsApi) -> None:
        self._api = api
        self._needed = requirements()
        self._key = hashlib.sha256(repr(self._needed).encode()).hexdigest()[:16]
        self._missing = self._recorded()
        if self._missing is None:
            self._missing = self._lacking(self._probe({}, _PROBE_S))
            if self._missing:
                self._install(self._missing)

    @property
    def runtime_env(self) -> dict[str, Any]:
        if not self._missing:
            return {}
        pip = {"packages": self._missing, "pip_install_options": _PIP_OPTIONS}
        return {"pip": pip, "config": {"setup_timeout_seconds": INSTALL_S}}

    @property
    def metadata(self) -> dict[str, str]:
        return {METADATA_KEY: json.dumps([self._key, self._missing])}

    def _recorded(self) -> list[str] | None:
        """What the latest job with the same needs was given, unless that job failed."""
        jobs = self._api.json("GET", "/api/jobs/") or []
        for job in sorted(jobs, key=lambda job: -(job["start_time"] or 0)):
            key, missing = json.loads((job["metadata"] or {}).get(METADATA_KEY, "[null, null]"))
            if key == self._key:
                ours = set(map(str, self._needed))
                return missing if job["status"] != "FAILED" and ours >= set(missing) else None
        return None

    def _lacking(self, report: str) -> list[str]:
        if not (found := re.search(r"^found: (.+)$", report, re.MULTILINE)):
            raise AmbrayError(f"The cluster at {self._api.address} runs no job. {_cause(report)}")
        python, libraries = json.loads(found[1])
        if tuple(python) < OLDEST_PYTHON:
            raise InputError(
                f"The cluster at {self._api.address} has Python {python[0]}.{python[1]}, and "
                "Ambray needs 3.11 or later. Of Ray's images, take one whose tag has -py311."
            )
        # Of two versions of a library, Python imports the first.
        versions = {canonicalize_name(name or ""): version for name, version in libraries[::-1]}
        return [
            str(each)
            for each in self._needed
            if not (version := versions.get(canonicalize_name(each.name)))
            or not each.specifier.contains(version, prereleases=True)
        ]

    def _install(self, missing: list[str]) -> None:
        """Install now, so that a failure is this command's. Ray keeps the result for the job."""
        lacks = f"The cluster at {self._api.address} lacks {', '.join(missing)}"
        logging.getLogger("ambray").warning("%s. Ray installs them, which takes a while.", lacks)
        report = self._probe(self.runtime_env, INSTALL_S + _PROBE_S)
        if "found: " not in report or self._lacking(report):
            raise InputError(
                f"{lacks}, and could not install them. {_cause(report)}\n"
                "Give its nodes access to a package index, or install Ambray on each of them."
            )

    def _probe(self, runtime_env: dict[str, Any], limit_s: float) -> str:
        """Run a job that lists the libraries. Return its log, or Ray's account of its failure."""
        job_id, give_up = f"ambray-probe-{secrets.token_hex(5)}", Deadline(limit_s)
        body = {"submission_id": job_id, "entrypoint": _PROBE, "runtime_env": runtime_env}
        self._api.json("POST", "/api/jobs/", json=body)
        try:
            while not give_up.passed:
                details = self._api.json("GET", f"/api/jobs/{job_id}") or {"status": "STOPPED"}
                if details["status"] == "SUCCEEDED":
                    return self._api.json("GET", f"/api/jobs/{job_id}/logs")["logs"]
                if details["status"] in ("FAILED", "STOPPED"):
                    return details.get("message") or ""
                time.sleep(_POLL_S)
            return f"A trial job had not ended after {limit_s:g} s."
        finally:
            with suppress(AmbrayError):
                self._api.json("POST", f"/api/jobs/{job_id}/stop")
                self._api.json("DELETE", f"/api/jobs/{job_id}")


def requirements() -> list[Requirement]:
    """The libraries that a job needs on a cluster. None are known of an Ambray not installed."""
    needed = []
    with suppress(metadata.PackageNotFoundError):
        for each in map(Requirement, metadata.requires("ambray") or ()):
            if each.name not in NOT_FOR_JOBS and (not each.marker or each.marker.evaluate(_LINUX)):
                each.marker = None
                needed.append(each)
    return needed


def _cause(report: str) -> str:
    lines = [line.strip() for line in report.splitlines() if line.strip()]
    errors = [line for line in lines if "ERROR:" in line]
    return "".join((errors or lines)[-1:])[:300]
