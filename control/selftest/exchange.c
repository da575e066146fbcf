#include "control/selftest/exchange.h"

#include "dataplane/clock.h"

/* With a nap after each, this stays under the policers of what the pipeline punts. */
#define FRAMES_AT_ONCE 16
#define GREETING_INTERVAL_NS (SF_NS_PER_SECOND / 10)
#define BOTH_ENDS 3

static struct sf_test_frame frame_numbered(const struct sf_exchange *exchange, unsigned number)
{
    struct sf_test_frame frame = exchange->model;
    frame.number = number;
    frame.flow = number % exchange->flows;
    return frame;
}

static void hear_frame(void *listener, const struct sf_punt *punt, unsigned worker)
{
    struct sf_exchange *exchange = listener;
    const struct sf_test_mark *mark = sf_test_mark_of(punt->packet, exchange->model.batch);
    if (!mark || punt->ingress != exchange->to->number || mark->number >= exchange->count)
        return;
    if (exchange->workers[mark->number] != SF_NOT_HEARD) {
        exchange->repeated++;
        return;
    }
    exchange->workers[mark->number] = worker;
    uint8_t sent[sizeof(struct sf_ethernet) + SF_MAX_MTU];
    struct sf_test_frame frame = frame_numbered(exchange, mark->number);
    unsigned size = sf_test_frame_write(&frame, sent);
    if (punt->packet->data_len >= size &&
        memcmp(sent, rte_pktmbuf_mtod(punt->packet, void *), size) == 0)
        exchange->intact++;
    else
        exchange->damaged++;
}

bool sf_exchange_run(struct sf_bench *bench, struct sf_exchange *exchange)
{
    memset(exchange->workers, SF_NOT_HEARD, sizeof(exchange->workers));
    bench->hear = hear_frame;
    bench->listener = exchange;
    unsigned sent = 0;
    while (sent < exchange->count && exchange->intact == sent) {
        for (unsigned end = RTE_MIN(sent + FRAMES_AT_ONCE, exchange->count); sent < end; sent++) {
            struct sf_test_frame frame = frame_numbered(exchange, sent);
            sf_bench_send(bench, exchange->from, &frame);
        }
        struct sf_patience patience = sf_bench_patience(bench, sf_bench_loss_ns(bench));
        do
            sf_bench_turn(bench, SF_BENCH_NAP_US);
        while (exchange->intact + exchange->damaged < sent &&
               sf_bench_is_patient(bench, &patience));
    }
    bench->hear = NULL;
    exchange->count = sent;
    return exchange->intact == sent && exchange->repeated == 0;
}

struct greetings {
    const struct sf_bench *bench;
    struct sf_test_frame frames[SF_ENDS];
    unsigned heard;
};

static void hear_greeting(void *listener, const struct sf_punt *punt, unsigned worker)
{
    (void)worker;
    struct greetings *greetings = listener;
    for (unsigned end = 0; end < SF_ENDS; end++)
        if (punt->ingress == greetings->bench->ports[!end]->number &&
            sf_test_mark_of(punt->packet, greetings->frames[end].batch))
            greetings->heard |= 1U << end;
}

static void greet(const struct greetings *greetings, unsigned end)
{
    const struct sf_bench *bench = greetings->bench;
    struct sf_test_frame frame = greetings->frames[end];
    sf_bench_send(bench, bench->ports[end], &frame);
    memset(frame.to, 0xff, SF_MAC_SIZE);
    sf_bench_send(bench, bench->ports[end], &frame);
}

unsigned sf_exchange_greetings(struct sf_bench *bench)
{
    struct greetings greetings = {.bench = bench};
    for (unsigned end = 0; end < SF_ENDS; end++)
        greetings.frames[end] = sf_bench_frame(bench, end);
    bench->hear = hear_greeting;
    bench->listener = &greetings;
    struct sf_patience patience = sf_bench_patience(bench, bench->options->wait_ns);
    for (uint64_t due_ns = 0; greetings.heard != BOTH_ENDS && sf_bench_is_patient(bench, &patience);
         sf_bench_turn(bench, SF_BENCH_NAP_US)) {
        if (sf_now_ns() < due_ns)
            continue;
        due_ns = sf_now_ns() + GREETING_INTERVAL_NS;
        greet(&greetings, 0);
        greet(&greetings, 1);
    }
    bench->hear = NULL;
    return greetings.heard;
}
