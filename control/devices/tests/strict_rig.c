/* How a test works the mock devices: with a line of JSON for each order, first from STRICT_ORDERS
 * and then from the socket that it passes as STRICT_SOCKET. Each names a "nic", and may have:
 *
 *     "plug": {profile, habits}   "unplug": "driver" or "linux", for who announces it
 *     "link": true or false       "reset": true; it is dead until the router resets it
 *     "frame": hex, "copies": n   "lose": n, to raise its four error counters by n, 2n, 3n, 4n
 *     "slow_ms": n, to change that habit     "stall": n, so that queue n stays full
 *     "tx_room": n, so that its transmit queues are full after n more packets; -1 ends that
 *     "cable": {"mbps": as negotiated, "peer_mbps": n for a fixed speed, "module": hex}
 *
 * The answer on the socket is the NIC's state, with the frames that it has sent. */
#include <signal.h>
#include <stdlib.h>

#include <rte_vect.h>

#include "control/devices/tests/strict.h"

static struct strict_nic *nic_named(const char *name)
{
    struct strict_nic *nic = strict_nics;
    while (*nic->name && strcmp(nic->name, name) != 0)
        strict_insist(++nic < strict_nics + RTE_MAX_ETHPORTS, "there is room for the NIC");
    if (!*nic->name) {
        snprintf(nic->name, sizeof(nic->name), "%s", name);
        nic->frames = json_array();
    }
    return nic;
}

static void plug(struct strict_nic *nic, json_t *given)
{
    struct habits *has = &nic->habits;
    *has = (struct habits){.driver = "net_strict",
                           .mac = nic - strict_nics,
                           .queues = STRICT_MOST_QUEUES,
                           .starts_with = STRICT_MOST_QUEUES,
                           .longest_frame = 9728,
                           .rss = true,
                           .interrupts = 1,
                           .vlans = 4096,
                           .trusted = true,
                           .resets = true,
                           .has_fec = true,
                           .has_pause = true,
                           .speeds = RTE_ETH_LINK_SPEED_1G | RTE_ETH_LINK_SPEED_10G |
                                     RTE_ETH_LINK_SPEED_25G};
    const char *profile = json_string_value(json_object_get(given, "profile"));
    bool has_profile = profile != NULL;
    if (has_profile)
        strict_take_profile(has, profile);
    json_object_del(given, "profile");
    const char *device = nic->name;
    int result =
        json_unpack(given, "{s?s s?i s?i s?i s?i s?b s?b s?i s?i s?b s?b s?i !}", "device", &device,
                    "mac", &has->mac, "queues", &has->queues, "starts_with", &has->starts_with,
                    "longest_frame", &has->longest_frame, "power_of_two", &has->power_of_two, "rss",
                    &has->rss, "interrupts", &has->interrupts, "vlans", &has->vlans, "trusted",
                    &has->trusted, "resets", &has->resets, "slow_ms", &has->slow_ms);
    strict_insist(result == 0, "the habits are known");
    snprintf(has->device, sizeof(has->device), "%s", device);
    if (!has_profile && !has->trusted) {
        snprintf(has->driver, sizeof(has->driver), "net_strict_vf");
        has->vlan_filter = STRICT_ALWAYS_FILTERS;
    }
    nic->plugged = nic->link_up = true;
    nic->stalled_queue = nic->tx_room = -1;
    nic->negotiated_mbps = 25000;
    nic->fec = 0;
    nic->pause = RTE_ETH_FC_RX_PAUSE;
}

static void change_cable(struct strict_nic *nic, json_t *cable)
{
    const char *module = NULL;
    int result = json_unpack(cable, "{s?i s?i s?s !}", "mbps", &nic->negotiated_mbps, "peer_mbps",
                             &nic->peer_mbps, "module", &module);
    strict_insist(result == 0 && (!module || strlen(module) <= 2 * sizeof(nic->module)),
                  "the cable is known");
    if (!module)
        return;
    nic->module_size = strlen(module) / 2;
    strict_unhex(module, nic->module);
}

static json_t *link_of(const struct strict_nic *nic)
{
    const struct queue *queue = &nic->queues[0];
    return json_pack("{s:i s:i s:i s:i s:i s:b}", "speeds", nic->conf.link_speeds, "fec", nic->fec,
                     "pause", nic->pause, "rx_ring", queue->rx_size, "tx_ring", queue->tx_size,
                     "drops", queue->drops_when_full);
}

static json_t *state_of(struct strict_nic *nic)
{
    json_t *state = json_pack(
        "{s:b s:b s:b s:b s:i s:i s:i s:i s:i s:i s:I s:o}", "lowered", nic->lowered, "probed",
        nic->probed, "started", nic->started, "promiscuous", nic->promiscuous, "queues",
        nic->tx_queue_count, "vlans", nic->vlan_count, "groups", nic->group_count, "probes",
        nic->probes, "resets", nic->resets, "watchdog_runs", nic->watchdog_runs, "sent",
        (json_int_t)nic->stats.opackets, "frames", nic->frames);
    json_object_set_new(state, "rx_queues", json_integer(nic->queue_count));
    json_object_set_new(state, "rebuilds", json_integer(nic->rebuilds));
    json_object_set_new(state, "sent_fast", json_integer(nic->sent_fast));
    json_object_set_new(state, "simd_bits", json_integer(rte_vect_get_max_simd_bitwidth()));
    json_object_set_new(state, "chains", json_integer(nic->chains));
    json_object_set_new(state, "link", link_of(nic));
    nic->frames = json_array();
    return state;
}

static json_t *obey(const char *line)
{
    json_t *order = json_loads(line, JSON_DISABLE_EOF_CHECK, NULL), *habits = NULL;
    json_t *cable = json_incref(json_object_get(order, "cable"));
    json_t *tx_room = json_incref(json_object_get(order, "tx_room"));
    json_object_del(order, "cable");
    json_object_del(order, "tx_room");
    const char *name, *unplug = NULL, *frame = NULL;
    int link = -1, reset = false, copies = 1, lose = 0, slow_ms = -1, stall = -1;
    int result =
        json_unpack(order, "{s:s s?o s?s s?b s?b s?s s?i s?i s?i s?i !}", "nic", &name, "plug",
                    &habits, "unplug", &unplug, "link", &link, "reset", &reset, "frame", &frame,
                    "copies", &copies, "lose", &lose, "slow_ms", &slow_ms, "stall", &stall);
    strict_insist(result == 0, "the order is known");

    struct strict_nic *nic = nic_named(name);
    pthread_mutex_lock(&nic->lock);
    if (habits)
        plug(nic, habits);
    if (cable)
        change_cable(nic, cable);
    json_decref(cable);
    if (tx_room)
        nic->tx_room = (int)json_integer_value(tx_room);
    json_decref(tx_room);
    if (link >= 0)
        nic->link_up = link;
    if (slow_ms >= 0)
        nic->habits.slow_ms = slow_ms;
    if (stall >= 0)
        nic->stalled_queue = stall;
    if (reset && nic->habits.resets_itself) {
        memset(nic->vlans, 0, sizeof(nic->vlans));
        nic->vlan_count = reset = 0;
    }
    if (frame)
        strict_arrive(nic, frame, copies);
    nic->stats.imissed += lose;
    nic->stats.rx_nombuf += 2L * lose;
    nic->stats.ierrors += 3L * lose;
    nic->stats.oerrors += 4L * lose;
    nic->dead |= reset || unplug;
    nic->plugged &= !unplug;
    if (reset)
        strict_raise(nic, RTE_ETH_EVENT_INTR_RESET);
    if (unplug && strcmp(unplug, "driver") == 0)
        strict_raise(nic, RTE_ETH_EVENT_INTR_RMV);
    else if (unplug)
        strict_ask_back(nic);
    json_t *state = state_of(nic);
    pthread_mutex_unlock(&nic->lock);
    json_decref(order);
    return state;
}

static void *serve(void *socket)
{
    static char line[65536];
    while (fgets(line, sizeof(line), socket)) {
        json_t *state = obey(line);
        char *text = json_dumps(state, 0);
        dprintf(fileno(socket), "%s\n", text);
        free(text);
        json_decref(state);
    }
    return NULL;
}

__attribute__((constructor)) static void set_up(void)
{
    const char *orders = getenv("STRICT_ORDERS"), *socket = getenv("STRICT_SOCKET");
    strict_insist(orders && socket, "STRICT_ORDERS and STRICT_SOCKET are set");
    for (; *orders; orders = strchr(orders, '\n') + 1)
        json_decref(obey(orders));

    sigset_t all, before; /* the router takes its signals from a descriptor */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pthread_t thread;
    pthread_create(&thread, NULL, serve, fdopen((int)strtol(socket, NULL, 10), "r"));
    /* NOLINTNEXTLINE(clang-analyzer-unix.Stream): the thread has it. */
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}
