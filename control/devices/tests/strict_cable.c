/* A cable between two mock NICs, and what else only the self-test needs of them.
 *
 * STRICT_CABLE is a JSON object with "ends": [nic, nic], and any of:
 *
 *     "log": path           gets the start of what either end sends, in hex, a frame a line
 *     "cut": n              nothing that end n sends arrives; 2 for both ends
 *     "longest": n          longer frames are lost
 *     "drop": [n, hex]      so are frames with these bytes at offset n
 *     "damage_at": n        that byte of a frame is changed
 *     "copies": n           of each frame arrive
 *     "delay_us": n         that each frame takes
 *     "first_queue": n      RSS gives every nth frame the first queue
 *     "trunk": true         once it has carried a tag, it loses untagged frames */
#include <stdatomic.h>
#include <unistd.h>

#include "control/devices/tests/strict.h"

#define LOGGED_BYTES 64

/* It owns the strings below. Kept, or LeakSanitizer would miss the pointer. */
[[gnu::used]] static json_t *description;
static const char *ends[2], *drop;
static FILE *log_file;
static int cut = -1, longest = UINT16_MAX, drop_at, damage_at = UINT16_MAX, copies = 1;
static int delay_us, first_queue, trunk;
static atomic_bool has_carried_tag;

__attribute__((constructor)) static void lay_cable(void)
{
    const char *text = getenv("STRICT_CABLE"), *log_path = NULL;
    if (!text)
        return;
    description = json_loads(text, 0, NULL);
    int result =
        json_unpack(description, "{s:[ss] s?s s?i s?i s?[is] s?i s?i s?i s?i s?b !}", "ends",
                    &ends[0], &ends[1], "log", &log_path, "cut", &cut, "longest", &longest, "drop",
                    &drop_at, &drop, "damage_at", &damage_at, "copies", &copies, "delay_us",
                    &delay_us, "first_queue", &first_queue, "trunk", &trunk);
    strict_insist(result == 0, "the cable's description is known");
    log_file = log_path ? fopen(log_path, "we") : NULL;
    if (log_file)
        setlinebuf(log_file);
}

static void write_hex(char *hex, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        uint8_t byte = i == (size_t)damage_at ? ~bytes[i] : bytes[i];
        hex[2 * i] = "0123456789abcdef"[byte >> 4];
        hex[2 * i + 1] = "0123456789abcdef"[byte & 15];
    }
    hex[2 * size] = '\0';
}

static bool is_lost(int end, const char *hex, int size)
{
    bool tagged = strncmp(hex + 24, "8100", 4) == 0;
    if (tagged && trunk)
        has_carried_tag = true;
    return cut == end || cut == 2 || size > longest || (has_carried_tag && !tagged) ||
           (drop && drop_at < size && strncmp(hex + 2L * drop_at, drop, strlen(drop)) == 0);
}

static void deliver(struct strict_nic *to, const char *hex)
{
    if (delay_us)
        usleep(delay_us);
    pthread_mutex_lock(&to->lock);
    static unsigned arrived[RTE_MAX_ETHPORTS];
    enum rte_eth_rx_mq_mode mode = to->conf.rxmode.mq_mode;
    if (first_queue && ++arrived[to - strict_nics] % first_queue == 0)
        to->conf.rxmode.mq_mode = RTE_ETH_MQ_RX_NONE;
    if (to->link_up)
        strict_arrive(to, hex, copies);
    to->conf.rxmode.mq_mode = mode;
    pthread_mutex_unlock(&to->lock);
}

void strict_cable_carry(const struct strict_nic *from, struct rte_mbuf *const *packets,
                        unsigned count)
{
    int end = ends[0] && strcmp(from->name, ends[0]) != 0;
    if (!ends[0] || strcmp(from->name, ends[end]) != 0)
        return;
    struct strict_nic *to = strict_nics;
    while (strcmp(to->name, ends[!end]) != 0)
        strict_insist(++to < strict_nics + RTE_MAX_ETHPORTS, "the cable's other end is a NIC");

    static __thread char hex[2 * UINT16_MAX + 1];
    for (unsigned i = 0; i < count; i++) {
        write_hex(hex, rte_pktmbuf_mtod(packets[i], const uint8_t *), packets[i]->data_len);
        if (log_file)
            fprintf(log_file, "%.*s\n", 2 * LOGGED_BYTES, hex);
        if (!is_lost(end, hex, packets[i]->data_len))
            deliver(to, hex);
    }
}

/* DPDK keeps this type to itself. A queue of the mock has one at most. */
struct rte_eth_rxtx_callback {
    rte_rx_callback_fn run;
    void *argument;
};

static _Atomic(void *) *callback_slot(uint16_t ethdev, uint16_t queue)
{
    return (_Atomic(void *) *)&strict_nics[ethdev].rx_callbacks[queue];
}

const struct rte_eth_rxtx_callback *rte_eth_add_rx_callback(uint16_t port_id, uint16_t queue_id,
                                                            rte_rx_callback_fn fn, void *user_param)
{
    static struct rte_eth_rxtx_callback callbacks[RTE_MAX_ETHPORTS][STRICT_MOST_QUEUES];
    struct rte_eth_rxtx_callback *callback = &callbacks[port_id][queue_id];
    strict_insist(!callback->run, "a queue gets one callback");
    *callback = (struct rte_eth_rxtx_callback){fn, user_param};
    /* Release, pairing with the acquire in rte_eth_call_rx_callbacks. */
    atomic_store_explicit(callback_slot(port_id, queue_id), callback, memory_order_release);
    return callback;
}

int rte_eth_remove_rx_callback(uint16_t port_id, uint16_t queue_id,
                               const struct rte_eth_rxtx_callback *user_cb)
{
    return atomic_exchange(callback_slot(port_id, queue_id), NULL) == user_cb ? 0 : -EINVAL;
}

uint16_t rte_eth_call_rx_callbacks(uint16_t port_id, uint16_t queue_id, struct rte_mbuf **rx_pkts,
                                   uint16_t nb_rx, uint16_t nb_pkts, void *opaque)
{
    (void)opaque;
    /* Acquire, pairing with the release in rte_eth_add_rx_callback. */
    const struct rte_eth_rxtx_callback *callback =
        atomic_load_explicit(callback_slot(port_id, queue_id), memory_order_acquire);
    return callback ? callback->run(port_id, queue_id, rx_pkts, nb_rx, nb_pkts, callback->argument)
                    : nb_rx;
}

int rte_eth_dev_fw_version_get(uint16_t port_id, char *fw_version, size_t fw_size)
{
    strict_insist(gettid() != getpid(), "no call to a driver on the control thread");
    snprintf(fw_version, fw_size, "1.%u", port_id);
    return 0;
}
