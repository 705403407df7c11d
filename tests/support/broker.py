"""A real Mosquitto broker."""

import os
import shutil
import socket
import subprocess
from contextlib import contextmanager
from getpass import getuser
from pathlib import Path

from support.environment import require
from support.processes import wait_for_line


@contextmanager
def mosquitto(*lines, port=0):
    """A broker on 127.0.0.1."""
    program = shutil.which("mosquitto", path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))
    require(program, "mosquitto")
    with socket.create_server(("127.0.0.1", port)) as free:
        port = free.getsockname()[1]
    Path("broker.conf").write_text(
        "\n".join([f"user {getuser()}", f"listener {port} 127.0.0.1", *lines, ""]), "utf-8"
    )
    with subprocess.Popen(
        [program, "-c", "broker.conf"], stderr=subprocess.PIPE, text=True
    ) as server:
        try:
            wait_for_line(server, "running")
            server.port = port
            yield server
        finally:
            server.kill()


@contextmanager
def secure_mosquitto():
    """With the certificate `cert`, for the user ward with the password s3cret."""
    require(shutil.which("openssl") and shutil.which("mosquitto_passwd"), "openssl and mosquitto")
    certify = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=test"
    subprocess.run(
        [*certify.split(), "-addext", "subjectAltName=IP:127.0.0.1"],
        check=True,
        capture_output=True,
    )
    subprocess.run(["mosquitto_passwd", "-b", "-c", "users", "ward", "s3cret"], check=True)
    with mosquitto("certfile cert", "keyfile key", "password_file users") as server:
        yield server
