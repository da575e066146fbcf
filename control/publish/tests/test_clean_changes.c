/* Changes to the MFIB under a flood that never lets the worker's copier empty. */
#include <pthread.h>
#include <unistd.h>

#include "control/publish/tests/rig.h"
#include "tables/random.h"

#define STREAMS 2 /* one of each family, each from the device of its number */
#define SWITCHES 60
#define OTHER_STREAMS 3000

/* Each entry has the steady port, then one of two pairs, and then those that come and go. */
enum {
    STEADY = 10,
    PAIRS,
    VISITORS = PAIRS + 4,
    MOST_VISITORS = 30
};

static struct sf_stream_id streams[STREAMS];

/* The worker's, until it has stopped. */
static struct seen {
    uint64_t received;
    uint64_t count[RIG_PORTS], sum[RIG_PORTS], next[RIG_PORTS];
    _Atomic unsigned pair; /* that it last sent to */
} seen[STREAMS];

static struct rte_mbuf *receive(unsigned slot)
{
    if (slot >= STREAMS)
        return NULL;
    return rig_packet(slot, &streams[slot].source, &streams[slot].group, 64, seen[slot].received++);
}

static void sent(unsigned, unsigned port, const struct rte_mbuf *packet)
{
    struct seen *of = &seen[sf_ip_version(sf_ip_of(sf_ethernet_of(packet))) == 6];
    const uint64_t serial = rig_serial(packet);
    assert_in_range(port, STEADY, VISITORS + MOST_VISITORS - 1);
    assert_true(port == STEADY ? serial == of->next[port] : serial >= of->next[port]);
    of->next[port] = serial + 1;
    of->count[port]++;
    of->sum[port] += sf_mix(serial);
    if (port >= PAIRS && port < VISITORS)
        atomic_store_explicit(&of->pair, (port - PAIRS) / 2, memory_order_relaxed);
}

static void set(unsigned stream, unsigned pair, unsigned visitors)
{
    uint16_t oifs[3 + MOST_VISITORS] = {STEADY, PAIRS + 2 * pair, PAIRS + 2 * pair + 1};
    for (unsigned i = 0; i < visitors; i++)
        oifs[3 + i] = VISITORS + i;
    struct sf_error error;
    assert_true(sf_mfib_set(rig.mfib, &streams[stream], stream, oifs, 3 + visitors, &error));
}

/* They share addresses with the two, and make the tables grow and shrink. */
static void change_another(uint64_t *seed, bool grows)
{
    const unsigned number = sf_random_below(seed, OTHER_STREAMS);
    struct sf_stream_id other = streams[number % STREAMS];
    if (number & 2)
        other.source = rig_source(other.source.family, 1 + number);
    else
        other.group = rig_group(other.group.family, 1 + number);
    if (grows)
        rig_set(&other, number % STREAMS, RIG_PORTS - 3, 3);
    else
        sf_mfib_delete(rig.mfib, &other);
}

static void *run_worker(void *)
{
    rig_run();
    return NULL;
}

static void receivers_lose_repeat_and_reorder_nothing(void **)
{
    for (unsigned i = 0; i < STREAMS; i++) {
        const enum sf_family family = i ? SF_IPV6 : SF_IPV4;
        streams[i] = (struct sf_stream_id){rig_source(family, 0), rig_group(family, 0), 0};
        set(i, 0, 0);
    }
    rig.receive = receive;
    rig.sent = sent;
    pthread_t worker;
    assert_int_equal(pthread_create(&worker, NULL, run_worker, NULL), 0);

    uint64_t seed = 25;
    for (unsigned round = 1; round <= SWITCHES; round++) {
        for (unsigned i = 0; i < 200; i++) {
            set(i % STREAMS, round % 2, sf_random_below(&seed, MOST_VISITORS));
            change_another(&seed, round % 40 < 20);
        }
        /* Grace periods go on ending, although the worker always holds some entry. */
        while (sf_reclaimer_poll(rig.engine->reclaimer) > 0 || seen[0].pair != round % 2 ||
               seen[1].pair != round % 2)
            usleep(10);
    }
    rig_stop();
    pthread_join(worker, NULL);

    for (unsigned i = 0; i < STREAMS; i++) {
        const struct seen *of = &seen[i];
        assert_int_equal(of->count[STEADY], of->received);
        assert_int_equal(sf_mfib_totals(rig.mfib, &streams[i]).packets, of->received);
        /* Each packet went to both ports of one pair, and to neither of the other. */
        assert_int_equal(of->sum[PAIRS], of->sum[PAIRS + 1]);
        assert_int_equal(of->sum[PAIRS + 2], of->sum[PAIRS + 3]);
        assert_int_equal(of->sum[PAIRS] + of->sum[PAIRS + 2], of->sum[STEADY]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test_setup_teardown(
        receivers_lose_repeat_and_reorder_nothing, rig_set_up, rig_tear_down)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
