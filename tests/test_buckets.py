"""Results in an object store, also one that answers as S3 does under a narrow policy and on a bad day."""

import http.client
import os
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import boto3
import pytest
import s3fs
import xarray as xr

import episweep
from episweep.store import folder_at
from episweep.store.status import read_status
from episweep.store.upkeep import publish_partial

from support import EPISWEEP, assert_same_bits, command, free_port, last_run, small, wait_for

SECRET = "not-a-real-secret-4711"
DENIED = 403, b"<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>"
LATER = small(process={"tau": 1.0, "delta": [1.0, 2.0]})


@pytest.fixture
def bucket(spawn, monkeypatch):
    port = free_port()
    server = spawn(sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port)
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    variables = {"ACCESS_KEY_ID": "test-key-0815", "SECRET_ACCESS_KEY": SECRET, "EC2_METADATA_DISABLED": "true"}
    for name, value in (
        variables | {"ENDPOINT_URL": f"http://127.0.0.1:{port}", "DEFAULT_REGION": "us-east-1"}
    ).items():
        monkeypatch.setenv(f"AWS_{name}", value)
    wait_for(lambda: "Running on" in server.log.read_text())
    s3fs.S3FileSystem.clear_instance_cache()
    (store := boto3.resource("s3").Bucket("results")).create()
    return store


def test_results_in_an_object_store(bucket, spawn, long_catalog, undisturbed, sweep):
    out = "s3://results/study"
    run = spawn(EPISWEEP, "run", long_catalog, "--out", out, "--no-prefect")
    wait_for(lambda: len(list(bucket.objects.filter(Prefix="study/sums"))) >= 2)
    with pytest.raises(episweep.InputError, match="another run"):
        sweep(long_catalog, out)
    run.kill()
    run.wait()
    assert_same_bits(sweep(long_catalog, out), undisturbed)
    assert read_status(folder_at(out))["last_run"]["reused"] > 0
    assert_same_bits(xr.open_zarr(f"{out}/cube.zarr").load(), undisturbed)

    earlier = episweep.open(out)
    assert_same_bits(sweep(small(), out), xr.open_zarr(f"{out}/cube.zarr").load())
    assert_same_bits(earlier.load(), undisturbed)
    assert command("prune", out).stdout.startswith("Dropped 1 versions")
    stored = b"".join(entry.get()["Body"].read() for entry in bucket.objects.all()) + run.log.read_bytes()
    assert SECRET.encode() not in stored and b"test-key" not in stored

    for address, message in (
        (f"s3://key:{SECRET}@results/x", "Give credentials in the"),
        ("s3://absent/x", "no such bucket"),
    ):
        with pytest.raises(episweep.InputError, match=message) as refusal:
            sweep(small(), address)
        assert SECRET not in str(refusal.value)


@pytest.fixture
def strict(bucket, monkeypatch):
    """A proxy that allows only the prefix team/, and so answers 403 for a missing key. It is public for reading.

    Its `mishaps` are the statuses with which the next conditional writes are answered. With 500 they are stored.
    """
    moto, mishaps = urlsplit(os.environ["AWS_ENDPOINT_URL"]).netloc, []

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def answer(self):
            parts, body = urlsplit(self.path), self.rfile.read(int(self.headers.get("Content-Length", 0)))
            key = parts.path.removeprefix("/results").lstrip("/") or parse_qs(parts.query).get("prefix", [""])[0]
            mishap = mishaps.pop(0) if mishaps and "If-None-Match" in self.headers else None
            (status, content), headers = DENIED, {}
            if key.startswith("team/") and mishap != 409:
                signed = {"Authorization": "AWS4-HMAC-SHA256 Credential=x/20260101/us-east-1/s3/aws4_request"}
                passed = {name: value for name, value in self.headers.items() if name not in ("Host", "Expect")}
                (connection := http.client.HTTPConnection(moto)).request(self.command, self.path, body, signed | passed)
                if (response := connection.getresponse()).status != 404:
                    status, content, headers = response.status, response.read(), dict(response.getheaders())
            if mishap:
                code = b"InternalError" if mishap == 500 else b"ConditionalRequestConflict"
                status, content, headers = mishap, b"<Error><Code>%s</Code><Message>x</Message></Error>" % code, {}
            self.send_response_only(status)
            for name, value in ({"Content-Length": len(content)} | headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content * (self.command != "HEAD"))

        do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = answer

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        server.mishaps, server.address = mishaps, f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("AWS_ENDPOINT_URL", server.address)
        s3fs.S3FileSystem.clear_instance_cache()
        yield server
        server.shutdown()


def test_a_policy_for_one_prefix_and_a_lock_that_is_answered_with_errors(bucket, strict, sweep):
    out, expected = "s3://results/team/study", sweep(LATER)
    strict.mishaps += [500]
    sweep(small(), out)
    strict.mishaps += [409, 409]
    assert_same_bits(sweep(LATER, out), expected)
    assert not strict.mishaps and command("verify", out).returncode == 0
    with pytest.raises(episweep.InputError, match="no permission"):
        sweep(small(), "s3://results/others/study")

    public = f"{strict.address}/results/team/study"
    assert_same_bits(episweep.open(public).load(), expected)
    bucket.Object("team/study/versions/000002.zarr/survival/0.0").delete()
    with pytest.raises(episweep.InputError, match=r"survival/0\.0 is missing"):
        episweep.open(out)
    with pytest.raises(episweep.SweepError, match=r"survival/0\.0 is missing"):
        episweep.open(public).load()
    assert_same_bits(sweep(LATER, out), expected)


@pytest.mark.parametrize("pointer", ["uploaded", "left behind"])
def test_a_folder_is_downloaded_extended_and_uploaded_again(bucket, sweep, tmp_path, pointer):
    sweep(small(), out := "s3://results/study")
    for entry in bucket.objects.all():
        (path := tmp_path / entry.key).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(entry.get()["Body"].read())
    extended = sweep(LATER, tmp_path / "study")
    assert last_run(tmp_path / "study")["reused"] > 0
    for parent, _, names in os.walk(tmp_path / "study", followlinks=True):
        for name in (name for name in names if pointer == "uploaded" or name != "current.txt"):
            bucket.upload_file(f"{parent}/{name}", f"{parent}/{name}".removeprefix(f"{tmp_path}/"))
    assert_same_bits(episweep.open(out).load(), extended)
    assert_same_bits(sweep(LATER, out), extended)
    assert read_status(folder_at(out))["last_run"]["computed"] == 0


def test_a_partial_cube_in_an_object_store_is_current_until_the_sweep_ends(bucket, sweep):
    first, folder = sweep(small(), out := "s3://results/study"), folder_at(out)
    for _ in range(3):
        publish_partial(folder, first.assign_attrs(complete=False))
    assert not episweep.open(out).complete and not xr.open_zarr(f"{out}/cube.zarr").complete
    assert len(folder.names("partial")) == 2 and command("verify", out).returncode == 0
    assert sweep(LATER, out).complete and folder.versions() == [1, 2] and not folder.names("partial")
