"""Starts example-pubsub on loopback, uses each command, and stops it with clients connected."""

import signal
import socket
import subprocess
import sys


class Client:
    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port))
        self.lines = self.socket.makefile("r")

    def expect(self, expected):
        line = self.lines.readline()
        assert line == expected + "\n", (line, expected)

    def ask(self, request, expected):
        self.socket.sendall(request.encode() + b"\n")
        self.expect(expected)

    def hang_up(self):
        self.socket.shutdown(socket.SHUT_WR)
        assert self.lines.read() == ""


def use(port):
    first, second = Client(port), Client(port)
    first.ask("SUB news", "OK")
    first.ask("SUB news\r", "OK")
    second.ask("PUB news good morning", "OK 1")
    first.expect("MSG news good morning")
    first.ask("SET a/b 1", "OK")
    second.ask("GET a", "OK {b=1}")
    first.ask("SET a/c/d 2", "OK")
    second.ask("GET a", "OK {b=1,c={d=2}}")
    second.ask("GET a/c/d", "OK 2")
    first.ask("DEL a/c", "OK")
    second.ask("GET a/c/d", "ERROR no such path")
    second.ask("GET a", "OK {b=1}")
    second.ask("DEL a/c", "ERROR no such path")
    second.ask("PUT a", "ERROR no such command")
    second.ask("", "ERROR a command needs a topic or a path")
    second.ask("SET " + "a/" * 40, "ERROR the path has over 32 parts")
    first.hang_up()
    second.ask("PUB news anyone", "OK 0")
    second.ask("SUB news", "OK")
    return second


with subprocess.Popen(
    [*sys.argv[1:], "serve", "0"], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
) as server:
    try:
        client = use(int(server.stdout.readline().split()[-1]))
        server.send_signal(signal.SIGTERM)
        assert client.lines.read() == ""
        # The runtime would report here whatever outlived it.
        assert server.communicate() == ("", "")
        assert server.returncode == 0
    finally:
        server.kill()
