#include "control/sflow/exporter.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <sys/uio.h>
#include <unistd.h>

#include "control/jobs/work.h"

#define DATAGRAMS 64
#define MOST_SAMPLE_BYTES 1192 /* with every header, that fills IPv6's least MTU */
#define MOST_WAIT_US 100'000

struct datagram {
    unsigned sample_count;
    size_t size;
    uint8_t samples[MOST_SAMPLE_BYTES];
};

/* The datagrams form a ring. Those from `sent` to `submitted` are the queue's, those on to `full`
 * wait for it, and the next is being filled. */
struct sf_exporter {
    struct sf_work sending, closing;
    struct sf_work_queue *queue;
    struct sf_sflow_status *status; /* NULL once it is closed */
    unsigned sent, submitted, full;
    unsigned long opened_us, filling_since_us;
    struct sf_sflow_settings settings;

    /* The queue's while it has datagrams. */
    int fd;
    uint32_t sequence;
    struct sf_sflow_status result;

    struct datagram ring[DATAGRAMS];
};

/* Threads, down to send_last: the queue's. */

union socket_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

static void disconnect(struct sf_exporter *exporter)
{
    if (exporter->fd >= 0)
        close(exporter->fd);
    exporter->fd = -1;
}

static bool connect_to_collector(struct sf_exporter *exporter)
{
    const struct sf_sflow_settings *settings = &exporter->settings;
    union socket_address address = {};
    bool is_ipv4 = settings->collector.family == SF_IPV4;
    void *host = is_ipv4 ? (void *)&address.v4.sin_addr : (void *)&address.v6.sin6_addr;
    size_t host_size = sf_family_bits(settings->collector.family) / 8;
    address.any.sa_family = is_ipv4 ? AF_INET : AF_INET6;
    *(is_ipv4 ? &address.v4.sin_port : &address.v6.sin6_port) = htons(settings->port);
    memcpy(host, settings->collector.bytes, host_size);

    socklen_t size = sizeof(address);
    exporter->fd = socket(address.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (exporter->fd < 0 || connect(exporter->fd, &address.any, size) != 0 ||
        getsockname(exporter->fd, &address.any, &size) != 0)
        return false;
    if (settings->agent.family == SF_NO_FAMILY) {
        exporter->result.agent.family = settings->collector.family;
        memcpy(exporter->result.agent.bytes, host, host_size);
    }
    return true;
}

static bool try_to_send(struct sf_exporter *exporter, struct datagram *datagram)
{
    if (exporter->fd >= 0 || connect_to_collector(exporter)) {
        struct sf_sflow_record header =
            sf_sflow_header(&exporter->result.agent, exporter->sequence,
                            (sf_now_us() - exporter->opened_us) / 1000, datagram->sample_count);
        struct iovec parts[] = {{header.bytes, header.size}, {datagram->samples, datagram->size}};
        if (writev(exporter->fd, parts, RTE_DIM(parts)) >= 0)
            return true;
    }
    int failure = errno;
    exporter->result.send_errors++;
    exporter->result.last_error = strerrordesc_np(failure);
    if (failure != EAGAIN && failure != ECONNREFUSED) /* its source address may have gone */
        disconnect(exporter);
    errno = failure;
    return false;
}

static void send_range(struct sf_exporter *exporter, unsigned first, unsigned end)
{
    for (unsigned i = first; i != end; i++) {
        struct datagram *datagram = &exporter->ring[i % DATAGRAMS];
        exporter->sequence++;
        /* A refusal is of an earlier datagram, and the collector may be back by now. */
        if (try_to_send(exporter, datagram) ||
            (errno == ECONNREFUSED && try_to_send(exporter, datagram)))
            exporter->result.datagrams++;
        datagram->size = datagram->sample_count = 0;
    }
}

static void send_submitted(struct sf_work *work)
{
    struct sf_exporter *exporter = container_of(work, struct sf_exporter, sending);
    send_range(exporter, exporter->sent, exporter->submitted);
}

static void send_last(struct sf_work *work)
{
    struct sf_exporter *exporter = container_of(work, struct sf_exporter, closing);
    send_range(exporter, exporter->submitted, exporter->full);
    disconnect(exporter);
}

static void end_sending(struct sf_work *work)
{
    struct sf_exporter *exporter = container_of(work, struct sf_exporter, sending);
    struct sf_sflow_status *status = exporter->status;
    if (!status)
        return;
    exporter->sent = exporter->submitted;
    status->agent = exporter->result.agent;
    status->datagrams = exporter->result.datagrams;
    status->send_errors = exporter->result.send_errors;
    status->last_error = exporter->result.last_error;
}

static void release(struct sf_work *work)
{
    free(container_of(work, struct sf_exporter, closing));
}

struct sf_exporter *sf_exporter_open(struct sf_jobs *jobs, struct sf_sflow *sflow,
                                     struct sf_error *error)
{
    struct sf_exporter *exporter = calloc(1, sizeof(*exporter));
    if (!exporter) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    exporter->queue = sf_work_queue_create(jobs, "sf-sflow", error);
    if (!exporter->queue) {
        free(exporter);
        return NULL;
    }
    exporter->status = &sflow->status;
    exporter->settings = sflow->settings;
    exporter->result.agent = sflow->settings.agent;
    exporter->opened_us = sf_now_us();
    exporter->fd = -1;
    return exporter;
}

static struct datagram *being_filled(struct sf_exporter *exporter)
{
    return &exporter->ring[exporter->full % DATAGRAMS];
}

bool sf_exporter_has_room(const struct sf_exporter *exporter)
{
    return exporter->full - exporter->sent < DATAGRAMS - 1;
}

void sf_exporter_add(struct sf_exporter *exporter, const struct sf_sflow_record *sample)
{
    if (being_filled(exporter)->size + sample->size > MOST_SAMPLE_BYTES)
        exporter->full++;
    struct datagram *datagram = being_filled(exporter);
    if (datagram->sample_count++ == 0)
        exporter->filling_since_us = sf_now_us();
    memcpy(datagram->samples + datagram->size, sample->bytes, sample->size);
    datagram->size += sample->size;
}

void sf_exporter_flush(struct sf_exporter *exporter)
{
    if (exporter->sent != exporter->submitted)
        return;
    if (being_filled(exporter)->size > 0 && sf_exporter_has_room(exporter) &&
        sf_now_us() - exporter->filling_since_us >= MOST_WAIT_US)
        exporter->full++;
    if (exporter->submitted == exporter->full)
        return;
    exporter->submitted = exporter->full;
    exporter->sending = (struct sf_work){.run = send_submitted, .done = end_sending};
    sf_work_submit(exporter->queue, &exporter->sending);
}

void sf_exporter_close(struct sf_exporter *exporter)
{
    if (!exporter)
        return;
    exporter->status = NULL;
    exporter->full += being_filled(exporter)->size > 0;
    exporter->closing = (struct sf_work){.run = send_last, .done = release};
    sf_work_submit(exporter->queue, &exporter->closing);
    sf_work_queue_close(exporter->queue);
}
