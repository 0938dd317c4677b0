"""A server on this computer that answers as the Hugging Face hub does, and fails when it is told to."""

import hashlib
import json
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote

NAME, MAIN = "someone/tiny", "a" * 40


class MockHub(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.commits, self.branches, self.pull_requests = {}, {}, {}
        self.sent = 0  # bytes of weights
        self.allowance = self.longest_answer = 1 << 40  # after which a connection drops
        self.sends_ranges = True
        self.refusals = []  # the status and headers of the next answers, or None for one that is served
        self.token, self.is_private = "Bearer hf_good", False
        self.flips = 0  # how many more ranges of 4,096 bytes are damaged
        threading.Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()

    def publish(self, folder, commit=MAIN, branch="main"):
        self.commits[commit] = {path.name: path.read_bytes() for path in folder.iterdir()}
        self.branches[branch] = commit

    def stop(self):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        hub = self.server
        if hub.refusals and (refusal := hub.refusals.pop(0)):
            return self._answer(refusal[0], b"", refusal[1])
        if self.headers.get("Authorization") not in (hub.token, hub.token if hub.is_private else None):
            return self._answer(401)
        if self.path.startswith(f"/api/models/{NAME}/discussions"):
            return self._answer(200, json.dumps(self._discussions()).encode())
        if not (found := re.fullmatch(f"/({NAME}/resolve|storage)/([^/]+)/(.+)", self.path)):
            return self._answer(401)
        commit, file = hub.branches.get(unquote(found[2]), found[2]), found[3]
        if (data := hub.commits.get(commit, {}).get(file)) is None:
            return self._answer(404)
        headers = {"X-Repo-Commit": commit, "ETag": f'"{hashlib.sha256(data).hexdigest()}"'}
        if not file.endswith(".safetensors"):
            return self._answer(200, data, headers)
        if found[1] != "storage" and self.command == "GET":
            return self._answer(302, b"", {"Location": f"{hub.url}/storage/{commit}/{file}"})
        if not (hub.sends_ranges and (span := re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", "")))):
            return self._answer(200, data, headers)
        part = data[int(span[1]) : int(span[2]) + 1]
        if hub.flips and len(part) == 4096:
            part, hub.flips = bytes([part[0] ^ 1]) + part[1:], hub.flips - 1
        size = min(len(part), hub.allowance - hub.sent, hub.longest_answer)
        hub.sent += size
        return self._answer(206, part[:size], {"Content-Length": len(part)})

    do_HEAD = do_GET

    def _discussions(self):
        common = {"title": "", "createdAt": "2024-01-01T00:00:00.000Z", "status": "open", "isPullRequest": True}
        common["repo"] = {"name": NAME, "type": "model"}
        listed = [common | {"num": n, "author": {"name": author}} for n, author in self.server.pull_requests.items()]
        return {"count": len(listed), "start": 0, "discussions": listed}

    def _answer(self, status, body=b"", headers=None):
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | (headers or {})).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body)

    def log_message(self, *_):
        pass
