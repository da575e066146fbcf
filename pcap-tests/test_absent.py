"""Linux interfaces as ports: ones that are late, go and return, or have several queues."""
from support.packets import udp
from support.programs import eventually, write
from support.strict import ports, wait_for_state


def remake(lab, host, mac):
    lab.router.ip(f"link add {host.router_side} address {mac} type veth "
                  f"peer name eth0 address {host.mac} netns {host.pid}")
    host.ip("link set eth0 up", f"addr add {host.address4}/29 dev eth0",
            f"route add default via {host.router4}")


def test_veth_that_is_late_and_then_deleted_and_made_again(lab):
    a, b = lab.host(), lab.host()
    lab.router.ip("link del r2")
    router = lab.daemons.start(a.config() + b.config() +
                               f"route add 198.51.100.0/24 via {b.address4}\n",
                               prefix=lab.router.prefix)
    routes, addresses = router.routes(), router.ctl("addr show")
    assert 'no interface "r2"' in ports(router)["p2"]["reason"]
    a.ping(a.router4)

    for mac in "02:00:00:00:07:01", "02:00:00:00:07:02":
        remake(lab, b, mac)
        assert wait_for_state(router, "p2", "up")["mac"] == mac
        assert "ttl=63" in a.ping(b.address4)
        lab.router.ip("link del r2")
        wait_for_state(router, "p2", "absent")
    assert router.routes() == routes and b.router4 in addresses and b.router4 in router.ctl("addr")


def test_saved_port_whose_device_is_gone_stays_saved(lab):
    a = lab.host()
    router = lab.start("", "--state", "state", ports="")
    router.apply(a.config())
    router.stop()
    lab.router.ip("link del r1")
    for _ in range(2):
        router = lab.daemons.start("", "--state", "state", prefix=lab.router.prefix)
        assert ports(router)["p1"]["state"] == "absent"
        router.stop()
    router = lab.daemons.start("", "--state", "state", prefix=lab.router.prefix)
    remake(lab, a, a.router_mac)
    a.ping(a.router4)


def test_af_xdp_hears_every_queue(lab):
    a, b = lab.host(addressed=False), lab.host(addressed=False)
    lab.router.ip("link del r1", f"link add r1 address {a.router_mac} numrxqueues 4 numtxqueues 4 "
                  f"type veth peer name eth0 numrxqueues 4 numtxqueues 4 netns {a.pid}")
    a.ip("link set eth0 up")
    # DPDK's driver never frees what it gets from this libxdp call.
    suppressions = write("leaks", "leak:xsk_umem__create\n")
    router = lab.start(b.static_neighbors(), ports=b.config(),
                       env={"LSAN_OPTIONS": f"suppressions={suppressions}"})
    assert "ethtool -L PEER tx 1" in router.refusal("port add p1 net_af_xdp0,iface=r1")
    assert "r1: reduced its receive queues from 4 to 1" in router.log
    a.run("ethtool", "-L", "eth0", "tx", "1")
    router.apply(a.config(driver="net_af_xdp"))
    wire = a.wire()
    for flow in range(100):
        wire.send(udp(a.address4, b.address4, ports=(1024 + flow, 9)))
    eventually(lambda: router.stats()["forwarded"] == 100)


def test_memif_waits_for_its_server_and_outlives_its_peer(daemons):
    memif = f"port add m net_memif0,socket={daemons.directory}/m,socket-abstract=no,role="
    client = daemons.start(memif + "client\n")
    assert ports(client)["m"]["state"] == "absent"
    server = daemons.start(memif + "server\n")
    for _ in range(8):
        for router in client, server:
            wait_for_state(router, "m", "up")
        client.ctl("port del m")
        wait_for_state(server, "m", "down")
        client.ctl(memif + "client")
    server.ctl("port del m")
    wait_for_state(client, "m", "absent")
    server.ctl(memif + "server")
    wait_for_state(client, "m", "up")
