"""A local server that stands in for JAO and the Transparency Platform."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from click.testing import CliRunner

from dasec_pipeline.cli.main import main

TOKEN = "made-up-token-1234"


class Server(ThreadingHTTPServer):
    """Plays `script`, then `answer(path, query)`. A reply is a status and a body, or a redirect's address."""

    def __init__(self, answer, home, waits):
        super().__init__(("127.0.0.1", 0), Handler)
        self.answer, self.home, self.waits, self.calls, self.script = answer, home, waits, [], []
        self.url, self.finished = f"http://127.0.0.1:{self.server_port}", threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        self.finished.set()
        self.shutdown()
        self.server_close()

    def fetch(self, *arguments, token=TOKEN):
        addresses = {"DASEC_JAO_URL": self.url, "DASEC_ENTSOE_URL": self.url, "no_proxy": "*"}
        command = ["fetch", *map(str, arguments), "--home", str(self.home)]
        return CliRunner().invoke(main, command, env=addresses | {"DASEC_ENTSOE_TOKEN": token}, catch_exceptions=False)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url, server = urlsplit(self.path), self.server
        server.calls.append(dict(parse_qsl(url.query)))
        server.user_agent = self.headers["User-Agent"]
        status, body = server.script.pop(0) if server.script else server.answer(url.path, server.calls[-1])
        if status == "silent":
            server.finished.wait()
        elif status != "drop":
            self.send_response(status)
            if 300 <= status < 400:
                self.send_header("Location", body)
            self.end_headers()
            self.wfile.write(body.encode())

    def log_message(self, *_):
        pass
