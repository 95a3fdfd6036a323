"""The files that describe clusters elsewhere. They are validated here, and never launched."""

import os
import re
import shlex
import socket
from pathlib import Path

import jsonschema
import pytest
import yaml

import ambray
from ambray.cli.jobs import job_command
from ambray.runtime.ray_support import RAY_VERSIONS
from tests.runtime.rig import ROOT


def read(name):
    return yaml.safe_load((ROOT / name).read_text())


@pytest.fixture
def validated(monkeypatch):
    pytest.importorskip("ray", "2.61", "the launcher's auth_mode is new in Ray 2.61")
    from ray.autoscaler._private.util import prepare_config, validate_config

    def validated(config):
        prepared = prepare_config(config)
        validate_config(prepared)
        return prepared

    for name in ("connect", "connect_ex", "sendto"):
        monkeypatch.setattr(socket.socket, name, lambda *_: pytest.fail("it used the network"))
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: pytest.fail("it used the network"))
    return validated


def test_rays_validator_accepts_the_cloud_cluster_and_would_notice_a_typo(validated):
    assert validated(read("ray_cluster.yaml"))["max_workers"] > 0
    with pytest.raises(Exception, match="max_worker"):
        validated(read("ray_cluster.yaml") | {"max_worker": 1})


def test_the_cloud_cluster_has_spot_workers_a_token_and_no_open_ray_port(validated):
    config = validated(read("ray_cluster.yaml"))
    markets = {
        name: kind["node_config"].get("InstanceMarketOptions", {}).get("MarketType")
        for name, kind in config["available_node_types"].items()
    }
    assert markets == {config["head_node_type"]: None, "spot": "spot"}
    assert config["auth_mode"] == "token"
    assert "security_group" not in config["provider"]  # so the group admits SSH and itself alone
    assert "--dashboard-host=127.0.0.1" in config["head_start_ray_commands"][-1]


def test_only_the_head_has_rights_and_those_that_change_anything_are_narrowed():
    config, stack = read("ray_cluster.yaml"), read("cluster/aws-head-role.yaml")["Resources"]
    head, spot = (kind["node_config"] for kind in config["available_node_types"].values())
    assert head["ImageId"] == spot["ImageId"] and "IamInstanceProfile" not in spot
    profile = stack["Profile"]["Properties"]["InstanceProfileName"]
    assert head["IamInstanceProfile"] == {"Name": profile}

    [policy] = stack["Role"]["Properties"]["Policies"]
    for rule in policy["PolicyDocument"]["Statement"]:
        assert not any("*" in action or action.startswith("iam:") for action in rule["Action"])
        if rule["Resource"] == "*":
            assert all(action.startswith("ec2:Describe") for action in rule["Action"])
        if ":instance/" in str(rule["Resource"]):
            [value] = rule["Condition"]["StringEquals"].values()
            assert value in (config["cluster_name"], "RunInstances")


@pytest.mark.skipif("KUBERAY_CRDS" not in os.environ, reason="KUBERAY_CRDS names no folder")
@pytest.mark.parametrize("name", ["ray-cluster.yaml", "ray-job.yaml"])
def test_a_manifest_fits_kuberays_schema(name):
    """Set KUBERAY_CRDS to helm-chart/kuberay-operator/crds in a checkout of KubeRay."""

    def strict(schema):  # Kubernetes refuses unknown fields, which JSON Schema allows
        if not isinstance(schema, dict):
            return schema
        closed = {"additionalProperties": False} if schema.get("type") == "object" else {}
        inner = {key: strict(value) for key, value in schema.items()}
        return closed | inner if "properties" in schema else inner

    manifest = read(f"cluster/{name}")
    definition = read(Path(os.environ["KUBERAY_CRDS"], f"ray.io_{manifest['kind'].lower()}s.yaml"))
    [v1] = (each for each in definition["spec"]["versions"] if each["name"] == "v1")
    jsonschema.validate(manifest, strict(v1["schema"]["openAPIV3Schema"]))


@pytest.mark.parametrize("name", ["ray-cluster.yaml", "ray-job.yaml"])
def test_a_manifest_asks_for_a_token_and_agrees_with_the_image(name):
    manifest, dockerfile = read(f"cluster/{name}"), (ROOT / "cluster" / "Dockerfile").read_text()
    cluster = manifest["spec"].get("rayClusterSpec", manifest["spec"])
    groups = [cluster["headGroupSpec"], *cluster["workerGroupSpecs"]]
    images = {each["image"] for group in groups for each in group["template"]["spec"]["containers"]}

    assert manifest["apiVersion"] == "ray.io/v1"
    assert (cluster["authOptions"], groups[0]["serviceType"]) == ({"mode": "token"}, "ClusterIP")
    assert images == {f"ambray:{ambray.__version__}"}
    assert f"ray[default]=={cluster['rayVersion']}" in dockerfile
    assert cluster["rayVersion"] in RAY_VERSIONS
    assert f"ray:{cluster['rayVersion']}-" in read("ray_cluster.yaml")["docker"]["image"]


def test_the_image_copies_what_exists_and_the_ray_jobs_command_parses():
    dockerfile = (ROOT / "cluster" / "Dockerfile").read_text()
    copies = re.findall(r"^COPY (?:--\S+ )?(.+) \S+$", dockerfile, re.MULTILINE)
    assert copies and all((ROOT / name).exists() for copy in copies for name in copy.split())

    _, job, *arguments = shlex.split(read("cluster/ray-job.yaml")["spec"]["entrypoint"])
    assert (ROOT / job_command(job).make_context(job, arguments).params["instance"]).is_dir()
