"""Local servers for what survd sends over HTTP and SMTP."""

import email
import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from tests.system.servers import free_port


class WebServer:
    """`answer` takes a request's path and body, and gives the status and the text to send back."""

    def __init__(self, answer=lambda path, body: (200, "")):
        self.answer, self.taken = answer, []
        outer = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
                status, text = outer.answer(self.path, body)
                if status < 300:
                    outer.taken.append((self.path, body))
                self.send_response(status)
                self.send_header("Content-Type", "text/html" if text[:1] == "<" else "text/plain")
                self.end_headers()
                self.wfile.write(text.encode())

            do_GET = do_POST

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.address = f"127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()

    def kill(self):
        self._server.shutdown()
        self._server.server_close()

    def documents(self):
        return [json.loads(body) for _, body in self.taken if body]

    def text(self):
        return "\n".join(document["message"] for document in self.documents())


class MailServer:
    def __init__(self):
        self.mails, self._server = [], Controller(self, "127.0.0.1", free_port())
        self.url = f"mailto://127.0.0.1:{self._server.port}?from=survd@example.org&to=a@example.org"
        self._server.start()

    def kill(self):
        self._server.stop()

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"
