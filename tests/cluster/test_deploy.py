"""The files in deploy/, against schemas and linters, offline."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from typer.main import get_command

from atlas.cli._app import make_app

DEPLOY = Path(__file__).parents[2] / "deploy"
KUBERNETES = DEPLOY / "kubernetes"
SCRIPTS = Path(sys.executable).parent


@pytest.fixture
def lint(unavailable):
    """Run a tool, which must pass, and give what it printed."""

    def run(tool, *arguments):
        found = shutil.which(tool, path=SCRIPTS) or shutil.which(tool)
        if not found:
            unavailable(f"{tool} is not installed")
        done = subprocess.run([found, *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run


def manifests():
    listed = yaml.safe_load((KUBERNETES / "kustomization.yaml").read_text())["resources"]
    return [KUBERNETES / name for name in listed]


def resources():
    return [item for path in manifests() for item in yaml.safe_load_all(path.read_text())]


def pods():
    specs = (item["spec"].get("jobTemplate", item)["spec"] for item in resources())
    return [spec["template"] for spec in specs if "template" in spec]


def test_dockerfile(lint):
    assert lint("hadolint", DEPLOY / "Dockerfile") == ""
    last_stage = (DEPLOY / "Dockerfile").read_text().rsplit("\nFROM ", 1)[1]
    assert re.findall(r"(?m)^USER (\d+)", last_stage) == ["10001"]


def test_image_context_holds_what_is_copied():
    copied = re.findall(r"(?m)^COPY (?!--from)(.+) \S+$", (DEPLOY / "Dockerfile").read_text())
    let_in = re.findall(r"(?m)^!([^/\n]+)", (DEPLOY.parent / ".dockerignore").read_text())
    assert set(" ".join(copied).split()) == set(let_in)
    assert all((DEPLOY.parent / name).exists() for name in let_in)


def test_compose_file(lint):
    lint("check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml")
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    assert set(services) == {"scheduler", "worker", "build"}
    assert not any("ports" in service for service in services.values())


def test_kubernetes_manifests(lint):
    assert {*manifests(), KUBERNETES / "kustomization.yaml"} == set(KUBERNETES.iterdir())
    printed = lint("kubernetes-validate", "--strict", *manifests())
    assert printed.count(" passed for ") == len(resources())
    (cron_job,) = (item for item in resources() if item["kind"] == "CronJob")
    assert cron_job["spec"]["concurrencyPolicy"] == "Forbid"
    assert [pod["spec"]["securityContext"]["runAsNonRoot"] for pod in pods()] == [True] * 3


def test_workers_know_their_memory_and_the_job_has_a_deadline():
    from dask.utils import parse_bytes

    (worker,) = (c for pod in pods() for c in pod["spec"]["containers"] if c["name"] == "worker")
    limit = parse_bytes(worker["command"][worker["command"].index("--memory-limit") + 1])
    assert limit <= parse_bytes(worker["resources"]["limits"]["memory"] + "B")
    (cron_job,) = (item for item in resources() if item["kind"] == "CronJob")
    assert cron_job["spec"]["jobTemplate"]["spec"]["activeDeadlineSeconds"] < 7 * 86_400


def test_containers_use_options_that_exist():
    from distributed.cli import dask_scheduler, dask_worker

    commands = {
        "scheduler": dask_scheduler.main,
        "worker": dask_worker.main,
        "build": get_command(make_app()).commands["build"],
    }
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"].values()
    containers = [container for pod in pods() for container in pod["spec"]["containers"]]
    lines = [c.get("entrypoint") or c.get("command") or c["args"] for c in [*services, *containers]]
    assert len(lines) == 6
    for line in lines:
        name, *arguments = line[line[0] == "dask" :]
        commands[name].make_context(name, arguments)


def test_systemd_units(lint, tmp_path):
    for unit in (DEPLOY / "systemd").iterdir():
        text = unit.read_text().replace("/opt/windatlas/bin", str(SCRIPTS))
        (tmp_path / unit.name).write_text(text)
    printed = lint("systemd-analyze", "verify", "--man=no", *tmp_path.iterdir())
    # An unknown key is only a warning.
    assert "windatlas" not in printed


def test_slurm_script(lint, job, processes):
    script = DEPLOY / "windatlas.sbatch"
    assert lint("shellcheck", script) == ""
    processes.environment["PATH"] = f"{SCRIPTS}:/usr/bin:/bin"
    done = processes.start("bash", script, job(), "--dry-run", "--json")
    assert done.wait() == 0, done.output
    assert json.loads(done.output)["tasks"]["tally"] == 8
