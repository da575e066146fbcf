"""HTTP on the loopback of a lab's router."""


def fetch(lab, path, method="GET", port=9464):
    with lab.router.socket() as client:
        client.settimeout(20)
        client.connect(("127.0.0.1", port))
        client.sendall(f"{method} {path} HTTP/1.0\r\n\r\n".encode())
        head, body = client.makefile(newline="", encoding="utf-8").read().split("\r\n\r\n", 1)
    return int(head.split()[1]), body


class Samples(dict):
    """Values by their name and labels, without "sunflower_"."""

    def __init__(self, text):
        lines = (line.rsplit(" ", 1) for line in text.splitlines() if not line.startswith("#"))
        super().__init__((name.removeprefix("sunflower_"), float(value)) for name, value in lines)
        self.text = text


def samples(lab):
    status, text = fetch(lab, "/metrics")
    assert status == 200
    return Samples(text)
