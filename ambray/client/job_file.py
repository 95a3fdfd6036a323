"""The spec that a job file describes."""

import re

from ambray.errors import InputError
from ambray.io.job_file import JobFile
from ambray.methods.catalog import spec_type
from ambray.methods.spec import Spec


def spec_of(file: JobFile) -> Spec:
    """Validate a job file's options. Errors name the line, and keys rather than flags."""
    try:
        kind = spec_type(file.job)
    except InputError as error:
        raise InputError(f"{file.where('job')}: {error}") from None
    options = file.options
    for name in kind._files:
        if isinstance(options.get(name), str) and options[name] != "existing":
            options[name] = file.path_to(options[name])
    try:
        return kind(**options)
    except InputError as error:
        lines = (_located(file, line) for line in str(error).splitlines())
        raise InputError("\n".join(lines)) from None


def _located(file: JobFile, message: str) -> str:
    message = re.sub(r"--([a-z][a-z-]*)", lambda flag: flag[1].replace("-", "_"), message)
    named = [word for word in re.findall(r"\w+", message) if word in file.options]
    return f"{file.where(named[0]) if named else file.toml.path}: {message}"
