/* Any bytes as a datagram from the kernel: first as notices, then as a dump. A resync that then
 * finds nothing must leave the router with just the routes that it began with. */
#include <stdlib.h>

#include "control/commands/tests/offline.h"
#include "control/host/mirror.h"
#include "control/router/settle.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Interfaces 1 to 3 are twins. */
static struct sf_interface *port_of(const void *ports, unsigned index)
{
    return index >= 1 && index <= 3 ? sf_ports_numbered(ports, index - 1) : NULL;
}

/* Each message gets a block of its own, so that a read past its end is caught. */
static void feed(struct sf_mirror *mirror, const uint8_t *data, size_t size,
                 void (*take)(struct sf_mirror *, const struct nlmsghdr *))
{
    const struct nlmsghdr *message;
    for (size_t taken = 0; (message = sf_netlink_split(data, size, &taken));) {
        struct nlmsghdr *copy = malloc(message->nlmsg_len);
        memcpy(copy, message, message->nlmsg_len);
        sf_netlink_status(copy);
        take(mirror, copy);
        free(copy);
    }
}

static void resync(struct sf_mirror *mirror, const uint8_t *data, size_t size)
{
    if (!sf_mirror_begin_resync(mirror))
        abort();
    feed(mirror, data, size, sf_mirror_take_dumped);
    sf_mirror_begin_sweep(mirror);
    while (sf_mirror_sweep(mirror))
        continue;
    sf_mirror_end_resync(mirror);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct sf_router *router;
    if (!router)
        router = configured_router();
    size_t routes = sf_main_vrf(router)->rib->count;
    unsigned next_hops = router->next_hops.count;

    struct sf_mirror mirror = {
        .router = router, .table = RT_TABLE_MAIN, .port_of = port_of, .context = &router->ports};
    feed(&mirror, data, size, sf_mirror_take_notice);
    resync(&mirror, data, size);
    feed(&mirror, data, size, sf_mirror_take_notice);
    resync(&mirror, data, 0);
    sf_mirror_release(&mirror);

    struct sf_error error;
    if (sf_main_vrf(router)->rib->count != routes || router->next_hops.count != next_hops ||
        !sf_settle(router->engine, &error))
        abort();
    return 0;
}
