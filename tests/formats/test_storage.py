"""Remote storage, as a mock of S3 on loopback: its failures, and the secrets in its URIs."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

import pytest
from reading import CSV

from tmotif_cli.errors import without_secrets

SECRET = "s3cr3t"


class Bucket(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.do_GET()

    def do_GET(self):
        url, files = urlsplit(self.path), self.server.files
        key, status, headers = unquote(url.path).removeprefix("/bucket").lstrip("/"), 200, {}
        if prefix := parse_qs(url.query).get("prefix"):
            names = [name for name in files if name.startswith(prefix[0])]
            listed = "".join(f"<Contents><Key>{name}</Key><Size>{len(files[name])}</Size></Contents>" for name in names)
            body = f"<ListBucketResult><KeyCount>{len(names)}</KeyCount>{listed}</ListBucketResult>".encode()
        elif key not in files:
            status, body = 404, b""
        elif self.command in self.server.denied:
            status, body = 403, b"<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>"
        elif wanted := self.headers["Range"]:
            first, last = map(int, wanted.removeprefix("bytes=").split("-"))
            status, body = 206, files[key][first : last + 1]
            headers["Content-Range"] = f"bytes {first}-{first + len(body) - 1}/{len(files[key])}"
            files |= self.server.after_reading
        else:
            body = files[key]
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(body)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body if self.command == "GET" else b"")

    def log_message(self, *_):
        pass


@pytest.fixture
def bucket(monkeypatch):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    with ThreadingHTTPServer(("127.0.0.1", 0), Bucket) as server:
        server.files, server.denied, server.after_reading = {"calls.csv": CSV.encode()}, (), {}
        query = f"scheme=http&region=us-east-1&endpoint_override=127.0.0.1:{server.server_port}"
        server.uri = lambda key: f"s3://key:{SECRET}@bucket/{key}?{query}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("cannot read s3://key:a/b+c@d@bucket/x: no", "cannot read s3://***@bucket/x: no"),
        ("'abfs://c@host/x?sv=1&sig=a%2Fb&sp=r'", "'abfs://c@host/x?sv=1&sig=***&sp=r'"),
        ("s3://key:12/a@bucket/ann@example.org.csv", "s3://***@bucket/ann@example.org.csv"),
        ("hdfs://host:8020/ann@example.org.csv", "hdfs://host:8020/ann@example.org.csv"),
        ("tcp://127.0.0.1:8786 and a@b", "tcp://127.0.0.1:8786 and a@b"),
    ],
)
def test_what_is_taken_for_a_secret(text, shown):
    assert without_secrets(text) == shown


def test_a_secret_is_written_nowhere(tmotif, bucket, tmp_path):
    bucket.files |= {"types.csv": b"node,type\n11,x\n", "twice.csv": (CSV + "1710339901,11,11,0\n").encode()}
    outputs = "--summary", "s.json", "--rejects", "r.csv", "--node-types", bucket.uri("types.csv")
    runs = [
        tmotif("enumerate", bucket.uri("twice.csv"), "--dt", 600, *outputs),
        tmotif("inspect", bucket.uri("calls.csv"), "--ignore-node", bucket.uri("ids"), "-o", "s.toml"),
        tmotif("enumerate", bucket.uri("absent.csv"), "--dt", 600),
        tmotif("enumerate", bucket.uri("types.csv"), "--dt", 600),
        tmotif("enumerate", bucket.uri("calls.csv").replace("@", "/[@"), "--dt", 600),
        tmotif("prepare", bucket.uri("calls.csv"), "-o", bucket.uri("out.csv")),
        tmotif("compile", bucket.uri("calls.csv")),
    ]
    assert [bool(run.status) for run in runs] == [False] * 2 + [True] * 5
    assert "%2F" in runs[4].errors
    written = [*(path.read_text() for path in tmp_path.iterdir()), *(run.text + run.errors for run in runs)]
    assert [text for text in written if SECRET in text] == []
    assert "s3://***@bucket/twice.csv" in (tmp_path / "r.csv").read_text()


@pytest.mark.parametrize("denied", [("GET",), ("GET", "HEAD")])
def test_a_refusal_is_not_called_damage(tmotif, bucket, denied):
    bucket.denied = denied
    errors = tmotif("enumerate", bucket.uri("calls.csv"), "--dt", 600).errors
    assert "refused access" in errors
    assert "corrupt" not in errors


def test_an_object_that_is_replaced_meanwhile_is_an_error(tmotif, bucket):
    bucket.after_reading = {"calls.csv": (CSV + "1710349901,11,22,0\n").encode()}
    assert "was replaced or removed while it was read" in tmotif("prepare", bucket.uri("calls.csv")).errors


def test_a_delta_table_in_storage(tmotif, bucket):
    bucket.files = {"t/day=1/a.csv": CSV.encode(), "t/day=1/b.csv": CSV.encode()}
    bucket.files[f"t/_delta_log/{0:020}.json"] = b'{"add": {"path": "day=1/b.csv"}}'
    for key in ("t", "t/day=1/"):
        assert len(tmotif("prepare", bucket.uri(key), "--overlaps", "keep").rows) == 3
