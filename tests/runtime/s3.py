"""moto's S3 server on loopback, behind a gate that checks the key and can fail."""

import logging
import math
import os
import threading

import pytest

KEY, SECRET = "AKIADUMMYKEY", "dummy-secret-0123"


class S3:
    """Writes fail once `writes_left` have been made."""

    def __init__(self):
        assert os.environ["AWS_EC2_METADATA_DISABLED"] == "true"
        moto = pytest.importorskip("moto.moto_server.werkzeug_app")
        from werkzeug.serving import make_server

        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self.writes_left = math.inf
        self._moto = moto.create_backend_app("s3")
        self._server = make_server("127.0.0.1", 0, self._answer, threaded=True)
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        self._moto.test_client().put("/runs")

    def uri(self, path, key=KEY):
        where = f"endpoint_override=127.0.0.1:{self._server.port}&scheme=http&region=us-east-1"
        return f"s3://{key}:{SECRET}@{path}?{where}"

    def close(self):
        self._server.shutdown()

    def _answer(self, request, respond):
        is_write = request["REQUEST_METHOD"] not in ("GET", "HEAD")
        self.writes_left -= is_write
        if KEY not in request.get("HTTP_AUTHORIZATION", ""):
            status, code = "403 Forbidden", "InvalidAccessKeyId"
        elif is_write and self.writes_left < 0:
            status, code = "400 Bad Request", "QuotaExceeded"  # which a client does not retry
        else:
            return self._moto(request, respond)
        request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
        respond(status, [("Content-Type", "application/xml")])
        return [f"<Error><Code>{code}</Code><Message>{code}</Message></Error>".encode()]
