#include "control/publish/tests/rig.h"

#include <netinet/in.h>
#include <stdlib.h>

#include <rte_ethdev.h>
#include <rte_rcu_qsbr.h>

#include "control/publish/publish.h"
#include "dataplane/ipv4.h"
#include "dataplane/link.h"
#include "dataplane/memory.h"

#define LINKS (RIG_BOND + 1)

struct rig rig;

static struct {
    struct rte_mempool pool;
    struct rte_pktmbuf_pool_private sizes;
} mbufs = {.sizes.mbuf_data_room_size = RTE_MBUF_DEFAULT_BUF_SIZE};

static struct wire {
    struct sf_device device;
    void *queues[1], *callbacks[1];
} wires[RIG_DEVICES];

bool sf_punt_enqueue(struct sf_punt_queue *, const struct sf_forwarding *, struct sf_punt)
{
    rig.punts++;
    return false;
}

bool sf_punt_dequeue(struct sf_punt_queue *, struct sf_punt *)
{
    return false;
}

static int give_buffers(struct rte_mempool *pool, void **objects, unsigned count)
{
    if (rig.buffers + count > rig.most_buffers)
        return -ENOBUFS;
    rig.buffers += count;
    for (unsigned i = 0; i < count; i++) {
        struct rte_mbuf *mbuf = objects[i] =
            aligned_alloc(alignof(struct rte_mbuf), sizeof(*mbuf) + RTE_MBUF_DEFAULT_BUF_SIZE);
        assert_non_null(mbuf);
        *mbuf = (struct rte_mbuf){
            .buf_addr = mbuf + 1, .buf_len = RTE_MBUF_DEFAULT_BUF_SIZE, .nb_segs = 1, .pool = pool};
        rte_mbuf_refcnt_set(mbuf, 1);
    }
    return 0;
}

static int take_buffers(struct rte_mempool *, void *const *objects, unsigned count)
{
    rig.buffers -= count;
    for (unsigned i = 0; i < count; i++)
        free(objects[i]);
    return 0;
}

static uint16_t receive(void *queue, struct rte_mbuf **packets, uint16_t most)
{
    const struct wire *wire = queue;
    uint16_t count = 0;
    while (count < most && (packets[count] = rig.receive(wire->device.slot)))
        count++;
    return count;
}

static uint16_t transmit(void *queue, struct rte_mbuf **packets, uint16_t count)
{
    const struct sf_device *device = &((const struct wire *)queue)->device;
    for (unsigned i = 0; i < count; i++) {
        assert_true(packets[i]->nb_segs == 1 && rte_mbuf_refcnt_read(packets[i]) == 1);
        auto frame = rte_pktmbuf_mtod(packets[i], const struct sf_tagged_ethernet *);
        rig.sent(device->slot,
                 frame->tpid == SF_TYPE_VLAN ? rte_be_to_cpu_16(frame->tci) : device->untagged_port,
                 packets[i]);
    }
    rte_pktmbuf_free_bulk(packets, count);
    return count;
}

static void add_device(unsigned slot)
{
    struct wire *wire = &wires[slot];
    *wire = (struct wire){.device = {.ethdev = slot,
                                     .queue_count = 1,
                                     .mac = {2, 0, 0, 0, 0, 1},
                                     .untagged_port = RTE_MIN(slot, (unsigned)RIG_BOND)},
                          .queues = {wire}};
    struct rte_eth_fp_ops *ops = &rte_eth_fp_ops[slot];
    ops->rx_pkt_burst = receive;
    ops->tx_pkt_burst = transmit;
    ops->rxq.data = ops->txq.data = wire->queues;
    ops->rxq.clbk = ops->txq.clbk = (typeof(ops->rxq.clbk))wire->callbacks;
    sf_publish_device(rig.engine, slot, &wire->device);
    sf_publish_polled(rig.engine, &wire->device, true);
}

static void add_port(unsigned port)
{
    struct sf_port model = {
        .device = &wires[port % LINKS].device, .vlan = port < LINKS ? 0 : port, .mtu = 1500};
    sf_publish_port(rig.engine, port, &model, NULL);
    sf_publish_port_mac(rig.engine, port, (uint8_t[]){2, 1, 2, 3, 4, port});
    sf_publish_port_up(rig.engine, port, true);
    sf_publish_receiver(model.device, model.vlan, port, true);
    sf_publish_multicast(rig.engine, port, true);
}

int rig_set_up(void **)
{
    mbufs.pool.ops_index = RTE_MEMPOOL_MAX_OPS_IDX - 1;
    rte_mempool_ops_table.ops[mbufs.pool.ops_index] =
        (struct rte_mempool_ops){.enqueue = take_buffers, .dequeue = give_buffers};

    rig = (struct rig){.engine = sf_engine_create(), .most_buffers = 100000};
    struct sf_engine *engine = rig.engine;
    rig.forwarding = (struct sf_forwarding *)engine->forwarding;
    rig.worker = engine->workers[engine->worker_count++] = sf_resident_alloc(sizeof(*rig.worker));
    rig.worker->forwarding = rig.forwarding;
    rig.worker->readers = engine->readers;
    rig.worker->worker_count = 1;
    rig.worker->budget_ns = UINT64_C(1) << 50; /* so that only counts end a turn */
    rig.worker->ns_per_cycle = 1;
    rte_rcu_qsbr_thread_register(engine->readers, 0);
    rig.mfib = sf_mfib_create(engine);
    sf_publish_fib(engine, SF_MAIN_VRF, sf_fib_create(engine->reclaimer, 1));

    for (unsigned slot = 0; slot < RIG_DEVICES; slot++)
        add_device(slot);
    struct sf_group_member members[RIG_DEVICES];
    for (unsigned slot = 0; slot < RIG_DEVICES; slot++)
        members[slot] = (struct sf_group_member){slot, 1};
    struct sf_group *bond = sf_group_create(members, RIG_DEVICES);
    sf_group_deal(bond, 3 << RIG_BOND);
    sf_publish_bond(engine, RIG_BOND, bond);
    for (unsigned port = 0; port < RIG_PORTS; port++)
        add_port(port);
    sf_publish_receivers_like(&wires[RIG_BOND + 1].device, &wires[RIG_BOND].device);
    return 0;
}

int rig_tear_down(void **)
{
    assert_int_equal(rig.buffers, 0);
    sf_mfib_destroy(rig.mfib);
    sf_fib_destroy(rig.forwarding->fibs[SF_MAIN_VRF]);
    free((void *)rig.forwarding->bonds[RIG_BOND]);
    sf_engine_destroy(rig.engine);
    return 0;
}

void rig_run(void)
{
    sf_worker_run(rig.worker);
    rig.worker->stop = false;
}

void rig_stop(void)
{
    rig.worker->stop = true;
}

static struct sf_address numbered(struct sf_address address, unsigned number)
{
    uint8_t *end = address.bytes + sf_family_bits(address.family) / 8 - 4;
    sf_store32(end, rte_cpu_to_be_32(rte_be_to_cpu_32(sf_load32(end)) + number));
    return address;
}

struct sf_address rig_source(enum sf_family family, unsigned number)
{
    return numbered(family == SF_IPV4 ? (struct sf_address){{198, 51, 100, 1}, family}
                                      : (struct sf_address){{0x20, 1, 0xd, 0xb8}, family},
                    number);
}

struct sf_address rig_group(enum sf_family family, unsigned number)
{
    return numbered(family == SF_IPV4 ? (struct sf_address){{233, 252, 0, 1}, family}
                                      : (struct sf_address){{0xff, 0x3e, [12] = 0xdb}, family},
                    number);
}

static void put_header(uint8_t *ip, const struct sf_address *source,
                       const struct sf_address *destination, unsigned size)
{
    if (source->family == SF_IPV4) {
        *(struct sf_ipv4 *)ip = (struct sf_ipv4){.version_and_length = SF_IPV4_PLAIN,
                                                 .total_length = rte_cpu_to_be_16(size),
                                                 .ttl = 64,
                                                 .protocol = IPPROTO_UDP,
                                                 .source = sf_load32(source->bytes),
                                                 .destination = sf_load32(destination->bytes)};
        sf_ipv4_seal((struct sf_ipv4 *)ip);
        return;
    }
    struct sf_ipv6 *ipv6 = (struct sf_ipv6 *)ip;
    *ipv6 = (struct sf_ipv6){.version_and_flow = RTE_BE32(6 << 28),
                             .payload_length = rte_cpu_to_be_16(size - sizeof(*ipv6)),
                             .next_header = IPPROTO_UDP,
                             .hop_limit = 64};
    memcpy(ipv6->source, source->bytes, sizeof(ipv6->source));
    memcpy(ipv6->destination, destination->bytes, sizeof(ipv6->destination));
}

struct rte_mbuf *rig_packet(unsigned port, const struct sf_address *source,
                            const struct sf_address *destination, unsigned size, uint64_t serial)
{
    struct rte_mbuf *packet = rte_pktmbuf_alloc(&mbufs.pool);
    assert_non_null(packet);
    auto frame =
        (struct sf_ethernet *)rte_pktmbuf_append(packet, sizeof(struct sf_ethernet) + size);
    const bool to_group = sf_group_is_routable(destination);
    *frame = (struct sf_ethernet){.destination = {to_group ? 1 : 2, 0, 0, 0, 0, 1},
                                  .type = source->family == SF_IPV4 ? SF_TYPE_IPV4 : SF_TYPE_IPV6};
    uint8_t *ip = (uint8_t *)(frame + 1);
    memset(ip, (uint8_t)serial, size);
    memset(ip, 0, source->family == SF_IPV4 ? 28 : 48); /* so that a stream is one flow */
    put_header(ip, source, destination, size);
    sf_store64(ip + size - sizeof(serial), serial);
    if (port >= LINKS)
        sf_link_tag(packet, port);
    return packet;
}

uint64_t rig_serial(const struct rte_mbuf *packet)
{
    const uint8_t *ip = sf_ip_of(sf_ethernet_of(packet));
    return sf_load64(ip + sf_ip_length(ip) - sizeof(uint64_t));
}

void rig_set(const struct sf_stream_id *stream, unsigned iif, unsigned first, unsigned count)
{
    uint16_t oifs[RIG_PORTS];
    for (unsigned i = 0; i < count; i++)
        oifs[i] = first + i;
    struct sf_error error;
    assert_true(sf_mfib_set(rig.mfib, stream, iif, oifs, count, &error));
}
