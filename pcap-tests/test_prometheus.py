"""The dashboard and the alert rules, judged by Prometheus itself."""
import json
import re
from urllib.parse import quote

from support.packets import frame, udp, write_pcap
from support.programs import ROOT, eventually, run, write
from support.scraping import fetch, samples

ALERTS = ROOT / "scripts/packaging/sunflower-alerts.yml"
DASHBOARD = ROOT / "scripts/packaging/sunflower-dashboard.json"
INSTANCE = "127.0.0.1:9464"


def ask(lab, path):
    """None while Prometheus is starting."""
    try:
        status, body = fetch(lab, "/api/v1/" + path, port=9090)
    except ConnectionRefusedError:
        return None
    assert status in (200, 503), body
    return json.loads(body)["data"] if status == 200 else None


def query(lab, expression):
    """With the variables filled in, as Grafana would."""
    for name, value in ("$instance", INSTANCE), ("$port", ".*"), ("$__rate_interval", "1m"):
        expression = expression.replace(name, value)
    return (ask(lab, "query?query=" + quote(expression)) or {}).get("result")


def firing(lab):
    return {alert["labels"]["alertname"] for alert in ask(lab, "alerts")["alerts"]
            if alert["state"] == "firing"}


def test_every_panel_has_data_and_an_overload_raises_the_alert(lab):
    router = lab.start(
        "port add b0 bond net_null0,no-rx=1 net_null1,no-rx=1 mode active-backup\n"
        'port add v7 link b0 vlan 7 description "a \\ customer"\n'
        "addr add 198.51.100.1/24 dev v7\nneigh add 198.51.100.2 lladdr 02:00:00:00:03:01 dev v7\n",
        "--metrics", 9464)
    write("prometheus.yml", json.dumps({
        "global": {"scrape_interval": "1s", "evaluation_interval": "200ms"},
        "rule_files": [str(ALERTS)],
        "scrape_configs": [{"job_name": "sunflower", "static_configs": [{"targets": [INSTANCE]}]}],
    }))
    lab.router.spawn("prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data",
                     "--web.listen-address=127.0.0.1:9090", "--log.level=warn")
    eventually(lambda: query(lab, "sunflower_latency_bound_seconds == 0"), 60)
    assert "SunflowerBudgetMissed" not in firing(lab)

    trace = write_pcap("t.pcap", [frame(udp(source, "198.51.100.2"))
                                  for source in ("192.0.2.2", "127.0.0.1")])
    router.ctl(f"port add p0 net_pcap0,rx_pcap={trace},infinite_rx=1 mac 02:00:00:00:00:01")
    eventually(lambda: "SunflowerBudgetMissed" in firing(lab))
    eventually(lambda: query(lab, 'ALERTS{alertname="SunflowerWorkerBehind"}'))

    dashboard = json.loads(DASHBOARD.read_text())
    expressions = [target["expr"] for panel in dashboard["panels"]
                   for target in panel.get("targets", [])]
    assert len(expressions) > 30
    for expression in expressions:
        print(expression)
        eventually(lambda: any(row["value"][1] != "NaN" for row in query(lab, expression)))
    for variable in dashboard["templating"]["list"][1:]:
        series, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
        assert label in query(lab, series)[0]["metric"]
    assert query(lab, 'sunflower_port_info{port="v7"}')[0]["metric"]["description"] == (
        "a \\ customer")

    rules = ask(lab, "rules")["groups"][0]["rules"]
    assert {rule["health"] for rule in rules} == {"ok"}
    exported = {name.split("{")[0] for name in samples(lab)}
    assert set(re.findall(r"sunflower_(\w+)", ALERTS.read_text())) <= exported


# For each alert: the labels that it has, and its series as (name, when well, when not).
PORT = 'port="p0"'
TROUBLES = {
    "Down": ("", [("up{}", "1+0", "0+0")]),
    "WorkerStalled": ("", [("stalled_workers{}", "0+0", "1+0")]),
    "BudgetMissed": ("", [("latency_bound_seconds{}", "0.000025+0", "0.000026+0"),
                          ("budget_seconds{}", "0.000025+0", "0.000025+0")]),
    "PacketsLate": ("", [("late_packets_total{}", "0+9", "0+11"),
                         ("from_arrival_seconds_count{}", "0+1000", "0+1000")]),
    "WorkerBehind": ('worker="0"', [('worker_backlog_seconds{worker="0"}', "0+0", "0+60"),
                                    ("budget_seconds{}", "0.000025+0", "0.000025+0")]),
    "PacketsMissed": (PORT, [('missed_packets_total{port="p0"}', "5+0", "5+1")]),
    "PortCongested": (PORT, [
        ('tx_dropped_packets_total{port="p0",verdict="tx_full",reason="tx_full"}', "5+0", "5+1")]),
    "LinkNearlyFull": ('link="p0"', [
        (f'{name}{{port="{port}"{link}}}', well, ill) for port in ("p0", "v7")
        for name, link, well, ill in (("tx_bytes_total", "", "0+2400", "0+2400"),
                                      ("tx_packets_total", "", "0+10", "0+20"),
                                      ("port_speed_bytes", "", "100+0", "100+0"),
                                      ("port_info", ',link="p0"', "1+0", "1+0"))]),
    "LinkDown": (PORT, [('missed_packets_total{port="p0"}', "0+0", "0+0")] + [
        (f'{name}{{port="{port}"}}', "0+0", ill) for port in ("p0", "v7")
        for name, ill in (("port_up", "0+0"), ("port_enabled", "1+0"))]),
    "BondMemberDown": (PORT, [('member_up{port="p0",device="d"}', "0+0", "0+0"),
                              ('port_enabled{port="p0"}', "0+0", "1+0")]),
    "ControlPlanePoliced": ('kind="bgp"', [('slow_path_refusals_total{kind="bgp"}', "5+0", "5+1")]),
}


def test_each_alert_fires_once_for_its_trouble_and_not_without():
    assert re.findall(r"alert: Sunflower(\w+)", ALERTS.read_text()) == list(TROUBLES)

    def case(alert, labels, series, is_ill):
        def full(name):
            return (name if name == "up{}" else "sunflower_" + name).replace(
                "{", '{job="sunflower",instance="r",')
        matching = labels * is_ill
        return {"interval": "1m",
                "input_series": [{"series": full(name), "values": values[is_ill] + "x20"}
                                 for name, *values in series],
                "promql_expr_test": [{
                    "expr": f'count(ALERTS{{alertname="Sunflower{alert}",alertstate="firing",'
                            f"{selector}}})",
                    "eval_time": "20m",
                    "exp_samples": [{"labels": "{}", "value": 1}] * is_ill}
                    for selector in ("", matching)]}
    run("promtool", "test", "rules", write("cases.yml", json.dumps({
        "rule_files": [str(ALERTS)],
        "tests": [case(alert, *trouble, is_ill) for alert, trouble in TROUBLES.items()
                  for is_ill in (False, True)]})))
