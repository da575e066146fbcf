"""TCP between two network namespaces."""
import os
import socket
from concurrent.futures import ThreadPoolExecutor


def converse(client_side, server_side, address, size=500_000):
    """Sends random bytes over TCP, and checks that they arrive."""
    kind = socket.AF_INET6 if ":" in address else socket.AF_INET
    server, client = server_side.socket(kind), client_side.socket(kind)
    server.bind((address, 0))
    server.listen()
    for end in server, client:
        end.settimeout(60)
    content = os.urandom(size)

    def receive():
        with server.accept()[0] as connection:
            connection.settimeout(60)
            return connection.makefile("rb").read()

    with ThreadPoolExecutor() as pool:
        received = pool.submit(receive)
        client.connect(server.getsockname())
        client.sendall(content)
        client.shutdown(socket.SHUT_WR)
        assert received.result() == content
