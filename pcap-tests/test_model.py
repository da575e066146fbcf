"""Random commands from several clients, with loads, applies, edits and kills, against a model of
what the manual says. The model is a dictionary from each object's key to its value."""
import json
import random
from contextlib import ExitStack

import pytest

from support.daemon import null_ports
from support.programs import FAULTY, write
from test_long_work import slow, upload

LINK = null_ports("p0")
VLANS, VRFS = ["v0", "v1", "v2"], ["default", "red"]


def line(key, value):
    kind, *rest = key
    if kind == "vrf":
        return "vrf add red"
    if kind == "port":
        return f"port add {rest[0]} link p0 vlan {int(rest[0][1]) + 1} mtu {value}"
    if kind == "addr":
        return f"addr add {rest[1]}/24 dev {rest[0]}"
    if kind == "neigh":
        return f"neigh add {rest[1]} lladdr 02:00:00:00:00:0{value} dev {rest[0]}"
    vrf, prefix, metric = rest
    metric = f" metric {metric}" if metric else ""
    paths = f" dev {value[0]}{metric}" if len(value) == 1 else \
        metric + "".join(f" nexthop dev {port} weight 1" for port in value)
    return f"route add {prefix}{paths}" + ("" if vrf == "default" else f" vrf {vrf}")


def text(model):
    order = ["vrf", "port", "addr", "neigh", "route"]
    return LINK + "".join(line(*item) + "\n"
                          for item in sorted(model.items(), key=lambda i: order.index(i[0][0])))


def fits(model, key, value):
    needs = [("port", key[1])] if key[0] in ("addr", "neigh") else []
    if key[0] == "route":
        needs = [("port", port) for port in value if port != "p0"]
        needs += [("vrf", "red")] * (key[1] == "red")
    return all(need in model for need in needs)


def fitting(model):
    return {key: value for key, value in model.items() if fits(model, key, value)}


def delete(model, gone):
    model.pop(gone, None)
    for key, value in list(model.items()):
        if key[0] == "route" and gone[0] == "port" and gone[1] in value and len(value) > 1:
            model[key] = tuple(port for port in value if port != gone[1])
        elif gone[0] in ("port", "vrf") and key[0] not in ("port", "vrf") and (
                key[1] == gone[1] or key[0] == "route" and gone[1] in value):
            del model[key]


def random_route(chance):
    vrf, prefix = chance.choice(VRFS), f"198.51.100.{chance.randrange(6)}/32"
    key = ("route", vrf, prefix, chance.randrange(2))
    return key, tuple(chance.sample(["p0", *VLANS], chance.choice([1, 1, 2])))


def random_object(chance):
    port = chance.choice(VLANS)
    address = f"10.{port[1]}.0.{chance.randrange(1, 4)}"
    return chance.choice([(("vrf", "red"), 1), (("port", port), chance.choice([1300, 1400])),
                          (("port", port), 1300), (("addr", port, address), 1),
                          (("neigh", port, address), chance.randrange(1, 3)),
                          *(random_route(chance) for _ in range(4))])


def random_edit(chance, model):
    edited = dict(model)
    for _ in range(4):
        key, value = random_object(chance)
        if chance.random() < 0.3:
            delete(edited, key)
        elif fits(edited, key, value):
            edited[key] = value
    return edited


class Run:
    def __init__(self, daemons, seed):
        self.daemons, self.chance = daemons, random.Random(seed)
        self.file, self.saved, self.checkpoint = {}, {}, None
        self.draft = None  # what `saved` becomes if the load that is under way ends well
        self.stack = ExitStack()
        self.start()

    def start(self):
        self.stack.close()
        self.router = self.daemons.start(text(self.file), "--state", "state", program=FAULTY)
        self.clients = [self.stack.enter_context(self.router.connect()) for _ in range(3)]

    def check(self):
        assert sorted(self.router.ctl("config show").splitlines()) == \
            sorted(text(fitting(self.saved)).splitlines())

    def ask(self, command):
        client = self.chance.choice(self.clients[1:])
        client.send(f"json {command}\n")
        return json.loads(client.line())

    def change(self):
        live = fitting(self.saved)
        key, value = random_object(self.chance)
        command, deletes = line(key, value), self.chance.random() < 0.25
        allowed = fits(live, key, value) and (key not in live or key[0] == "neigh")
        if deletes:
            command = f"route del {key[2]} metric {key[3]} vrf {key[1]}" if key[0] == "route" else \
                f"port del {key[1]}" if key[0] == "port" else command.replace(" add ", " del ")
            allowed = key in live
            if key[0] == "vrf" and self.draft is not None:
                return
        elif key[0] == "route" and self.chance.random() < 0.5:
            command, allowed = command.replace("add", "replace"), fits(live, key, value)
        elif key[0] == "port" and key in live:
            command, allowed = f"port set {key[1]} mtu {value}", True
        elif key[0] in ("port", "vrf") and len(live) < len(self.saved):
            return  # its misfits would return only at the next start or reload

        reply = self.ask(command)
        assert reply["ok"] == allowed, (command, reply)
        if allowed:
            assert reply["changed"] == (deletes or live.get(key) != value), command
            for model in filter(lambda model: model is not None, [self.saved, self.draft]):
                delete(model, key) if deletes else model.update({key: value})

    def load(self):
        live, replaces = fitting(self.saved), self.chance.random() < 0.5
        routes = dict(route for route in (random_route(self.chance) for _ in range(6))
                      if fits(live, *route))
        if not routes:
            return
        named = {key[1] for key in routes} if replaces else ()
        self.draft = {key: value for key, value in self.saved.items()
                      if key[0] != "route" or key[1] not in named} | routes
        loader, killed = self.clients[0], self.chance.random() < 0.3
        upload(loader, "".join(line(*route)[len("route add "):] + "\n" for route in routes.items()))
        write("in-fsync", "").unlink()
        with slow("fsync") as wait:
            loader.send(f"route load new {'replace' * replaces}\n")
            wait()
            for _ in range(8):
                self.change()
            if killed:
                self.router.kill()
        if killed:
            self.start()
        else:
            assert loader.reply() == ["ok"]
            self.saved = self.draft
        self.draft = None

    def apply(self):
        wanted = random_edit(self.chance, fitting(self.saved))
        reply = self.router.json("config apply", write("new.conf", text(wanted)))
        assert reply["changed"] == (wanted != fitting(self.saved))
        if wanted != self.saved:
            self.checkpoint, self.saved = self.saved, wanted

    def rollback(self):
        if self.checkpoint is not None:
            assert self.ask("config rollback")["ok"]
            self.saved = dict(self.checkpoint)

    def edit(self):
        edited = random_edit(self.chance, self.file)
        if edited != self.file:
            self.checkpoint = dict(self.saved)
        for key in self.file.keys() | edited.keys():
            if key not in edited:
                self.saved.pop(key, None)
            elif self.file.get(key) != edited[key]:
                self.saved[key] = edited[key]
        self.file = edited
        if self.chance.random() < 0.2:
            self.router.kill()
            self.start()
        else:
            (self.router.directory / "config").write_text(text(edited))
            assert self.ask("config reload")["ok"]


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.unsanitized)
                                       for seed in (1, 2))])
def test_router_does_as_the_model(daemons, seed):
    run = Run(daemons, seed)
    with run.stack:
        for _ in range(25):
            for _ in range(10):
                run.change()
            run.check()
            run.chance.choice([run.load, run.load, run.apply, run.edit, run.rollback])()
            run.check()
        run.router.kill()
        run.start()
        run.check()
