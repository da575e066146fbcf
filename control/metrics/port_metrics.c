#include "control/metrics/port_metrics.h"

#define BYTES_IN_A_MEGABIT 125000.0

static void of_port(struct sf_metric metric, const struct sf_interface *port, double value)
{
    sf_metric_sample(metric, value, "{port=\"%s\"}", port->request.name);
}

static void write_verdicts(struct sf_metric metric, const struct sf_interface *port)
{
    struct sf_port_totals totals = sf_interface_totals(port);
    for (unsigned verdict = 0; verdict < SF_VERDICT_COUNT; verdict++)
        sf_metric_sample(metric, sf_totals_of_verdict(&totals, verdict),
                         "{port=\"%s\",verdict=\"%s\"}", port->request.name,
                         sf_verdict_name(verdict));
}

/* A zero lets Prometheus see the first rise, but thousands of VLANs would have too many. */
static void of_reason(struct sf_metric metric, const struct sf_interface *port,
                      enum sf_reason reason, uint64_t packets)
{
    if (packets > 0 || !port->parent)
        sf_metric_sample(metric, packets, "{port=\"%s\",verdict=\"%s\",reason=\"%s\"}",
                         port->request.name, sf_verdict_name(sf_reasons[reason].verdict),
                         sf_reasons[reason].name);
}

static void write_reasons(struct sf_metric metric, const struct sf_interface *port)
{
    struct sf_port_totals totals = sf_interface_totals(port);
    for (unsigned reason = 0; reason < SF_REASON_COUNT; reason++)
        of_reason(metric, port, reason, totals.reasons[reason]);
}

static void write_tx_dropped(struct sf_metric metric, const struct sf_interface *port)
{
    struct sf_port_totals totals = sf_interface_totals(port);
    for (unsigned i = 0; i < SF_TX_REASONS; i++)
        of_reason(metric, port, SF_REASON_TX_FULL + i, totals.tx_dropped[i]);
}

static void write_sent(struct sf_metric metric, const struct sf_interface *port)
{
    of_port(metric, port, sf_interface_totals(port).sent);
}

static void write_rpf_dropped(struct sf_metric metric, const struct sf_interface *port)
{
    of_port(metric, port, sf_interface_totals(port).reasons[SF_REASON_RPF]);
}

static void write_rx_bytes(struct sf_metric metric, const struct sf_interface *port)
{
    of_port(metric, port, sf_interface_totals(port).rx_bytes);
}

static void write_tx_packets(struct sf_metric metric, const struct sf_interface *port)
{
    of_port(metric, port, sf_interface_totals(port).tx_packets);
}

static void write_tx_bytes(struct sf_metric metric, const struct sf_interface *port)
{
    of_port(metric, port, sf_interface_totals(port).tx_bytes);
}

static void write_up(struct sf_metric metric, const struct sf_interface *port)
{
    of_port(metric, port, sf_port_is_up(port->shared));
}

static void write_enabled(struct sf_metric metric, const struct sf_interface *port)
{
    of_port(metric, port, !sf_interface_is_silent(port));
}

static void write_speed(struct sf_metric metric, const struct sf_interface *port)
{
    of_port(metric, port, sf_interface_speed(port).mbps * BYTES_IN_A_MEGABIT);
}

static void write_info(struct sf_metric metric, const struct sf_interface *port)
{
    sf_metric_sample(metric, 1, "{port=\"%s\",link=\"%s\",description=\"%s\"}", port->request.name,
                     (port->parent ? port->parent : port)->request.name,
                     sf_label_of(port->request.description).text);
}

const struct sf_port_metric sf_port_metrics[] = {
    {"packets_total", "Packets received, by port and verdict.", write_verdicts},
    {"reason_packets_total", "Packets received, by port, verdict and reason.", write_reasons},
    {"sent_packets_total", "Packets forwarded out of a port.", write_sent},
    {"rpf_dropped_packets_total", "Martians that a port's source check dropped.",
     write_rpf_dropped},
    {"rx_bytes_total", "Bytes of the frames received, without the FCS.", write_rx_bytes},
    {"tx_packets_total", "Frames sent, the router's own among them.", write_tx_packets},
    {"tx_bytes_total", "Bytes of the frames sent, without the FCS.", write_tx_bytes},
    {"tx_dropped_packets_total", "Packets that a port's full transmit queue refused.",
     write_tx_dropped},
    {"port_up", "Whether the port's link is up.", write_up},
    {"port_enabled", "Whether the port is meant to be up.", write_enabled},
    {"port_speed_bytes", "The link's speed in bytes a second; 0 if down or unknown.", write_speed},
    {"port_info", "The port's description, and the port whose link it uses.", write_info},
    {},
};

static void write_losses(const struct sf_interface *const *ports, unsigned count,
                         struct evbuffer *out)
{
    struct sf_device_stats stats[SF_MAX_DEVICES];
    struct sf_metric metric = sf_metric_declare(
        out, "missed_packets_total", "Packets that a device lost before a worker saw them.");
    for (unsigned i = 0; i < count; i++) {
        stats[i] = sf_lower_stats(ports[i]->lower);
        of_port(metric, ports[i], sf_device_stats_unseen(&stats[i]));
    }
    metric =
        sf_metric_declare(out, "device_errors_total", "A device's own counts of trouble, by kind.");
    for (unsigned i = 0; i < count; i++) {
        const char *name = ports[i]->request.name;
        sf_metric_sample(metric, stats[i].missed, "{port=\"%s\",kind=\"imissed\"}", name);
        sf_metric_sample(metric, stats[i].no_buffer, "{port=\"%s\",kind=\"rx_nombuf\"}", name);
        sf_metric_sample(metric, stats[i].receive_errors, "{port=\"%s\",kind=\"rx_errors\"}", name);
        sf_metric_sample(metric, stats[i].send_errors, "{port=\"%s\",kind=\"tx_errors\"}", name);
    }
}

struct figure {
    const char *name, *help;
    double value;
};

/* Past the last, the name is NULL. */
static struct figure member_figure(const struct sf_bond *bond, unsigned index, unsigned which)
{
    const struct sf_open_device *member = bond->members[index];
    struct sf_device_stats stats = sf_device_stats(member);
    const struct figure figures[] = {
        {"member_active", "Whether a bond's member carries traffic.",
         bond->states[index] == SF_MEMBER_ACTIVE},
        {"member_up", "Whether a member's link is up.", member->link_up},
        {"member_speed_bytes", "A member's speed in bytes a second.",
         member->speed.mbps * BYTES_IN_A_MEGABIT},
        {"member_rx_packets_total", "Frames that a member received.", stats.rx_packets},
        {"member_rx_bytes_total", "Bytes that a member received.", stats.rx_bytes},
        {"member_tx_packets_total", "Frames that a member sent.", stats.tx_packets},
        {"member_tx_bytes_total", "Bytes that a member sent.", stats.tx_bytes},
        {"member_missed_packets_total", "Packets that a member lost before a worker saw them.",
         sf_device_stats_unseen(&stats)},
        {},
    };
    return figures[which];
}

/* Returns false if there is no such family, or no bond. */
static bool write_member_family(const struct sf_interface *const *ports, unsigned count,
                                unsigned which, struct evbuffer *out)
{
    struct sf_metric metric = {};
    for (unsigned i = 0; i < count; i++) {
        const struct sf_bond *bond = ports[i]->lower->bond;
        for (unsigned index = 0; bond && index < bond->count; index++) {
            struct figure figure = member_figure(bond, index, which);
            if (!figure.name)
                return false;
            if (!metric.name)
                metric = sf_metric_declare(out, figure.name, figure.help);
            sf_metric_sample(metric, figure.value, "{port=\"%s\",device=\"%s\"}",
                             ports[i]->request.name,
                             sf_label_of(bond->members[index]->given.text).text);
        }
    }
    return metric.name != NULL;
}

void sf_write_device_metrics(const struct sf_ports *ports, struct evbuffer *out)
{
    const struct sf_interface *with_devices[SF_MAX_DEVICES], *port;
    unsigned count = 0;
    TAILQ_FOREACH(port, &ports->list, in_list)
        if (port->lower)
            with_devices[count++] = port;
    write_losses(with_devices, count, out);
    for (unsigned which = 0; write_member_family(with_devices, count, which, out);)
        which++;
}
