"""A real webhook and a real mail server on loopback, whose URLs hold a secret."""

import email
import email.policy
import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

SECRET = "s3cr3t-t0ken"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Webhook:
    """`refuses` picks the messages to answer with 500; while `hangs`, none gets an answer."""

    def __init__(self):
        self.port, self.received, self.requests = free_port(), [], 0
        self.url = f"json://hook:{SECRET}@127.0.0.1:{self.port}/{SECRET}"
        self.refuses, self.hangs = lambda message: False, False
        self.seconds_to_answer = 0
        self._server, self._released = None, threading.Event()

    def start(self):
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                hook.requests += 1
                if hook.hangs:
                    # A trickle defeats a socket's time limit.
                    self.wfile.write(b"HTTP/1.1 200 OK\r\nX-Wait: ")
                    while not hook._released.wait(0.2):
                        self.wfile.write(b".")
                    return
                is_refused = hook.refuses(message)
                hook.received += [] if is_refused else [message]
                hook._released.wait(hook.seconds_to_answer)
                self.send_response(500 if is_refused else 200)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def stop(self):
        self._released.set()
        if self._server:
            self._server.shutdown()
            self._server.server_close()
        self._server = None

    def titles(self, holding=""):
        return [message["title"] for message in self.received if holding in message["title"]]

    def message(self, holding):
        (found,) = [message["message"] for message in self.received if holding in message["title"]]
        return found


class Mailbox:
    def __init__(self):
        self.port, self.received, self._server = free_port(), [], None
        self.url = (
            f"mailto://risk:{SECRET}@127.0.0.1:{self.port}"
            "?smtp=127.0.0.1&from=tailrun@example.com&to=desk@example.com"
        )

    async def handle_DATA(self, server, session, envelope):
        self.received.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def start(self):
        self._server = Controller(
            self,
            hostname="127.0.0.1",
            port=self.port,
            server_hostname="localhost",
            ready_timeout=60,
            auth_require_tls=False,
            authenticator=lambda *login: AuthResult(success=login[-1].password == SECRET.encode()),
        )
        self._server.start()
        return self

    def stop(self):
        if self._server:
            self._server.stop()
        self._server = None

    def titles(self, holding=""):
        return [mail["Subject"] for mail in self.received if holding in mail["Subject"]]
