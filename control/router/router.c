#include "control/router/router.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>

#include "control/router/interface.h"
#include "control/router/rib.h"

#define SETTLE_TIMEOUT_MS 500

struct sf_router *sf_router_create(bool offline, uint64_t seed, struct sf_error *error)
{
    struct sf_router *router = calloc(1, sizeof(*router));
    if (router)
        router->engine = sf_engine_create();
    if (router && router->engine) {
        router->forwarding = router->engine->forwarding;
        router->offline = offline;
        router->seed = seed;
        router->lowest_free_hop = 1;
        TAILQ_INIT(&router->port_list);
        TAILQ_INIT(&router->neighbor_list);
        router->rib = sf_rib_create(router);
    }
    if (!router || !router->rib) {
        sf_engine_destroy(router ? router->engine : NULL);
        free(router);
        (void)sf_fail_memory(error);
        return NULL;
    }
    atomic_init(&router->forwarding->fib, router->rib->fib);
    return router;
}

void sf_router_destroy(struct sf_router *router)
{
    if (!router)
        return;
    sf_engine_stop(router->engine);
    sf_rib_retire(router->rib);
    while (!TAILQ_EMPTY(&router->port_list))
        sf_interface_retire(TAILQ_LAST(&router->port_list, sf_interface_list));
    sf_engine_destroy(router->engine);
    free(router);
}

bool sf_router_settle(struct sf_router *router, struct sf_error *error)
{
    return sf_reclaimer_wait(router->engine->reclaimer, SETTLE_TIMEOUT_MS) ||
           sf_check_table(-EBUSY, error);
}

bool sf_check_table(int result, struct sf_error *error)
{
    if (result == 0)
        return true;
    if (result == -EBUSY)
        return sf_fail(error, "a worker has stalled, so memory cannot be reused; try again once "
                              "it runs");
    if (result == -ENOMEM)
        return sf_fail_memory(error);
    return sf_fail(error, "the table refused the change: %s", strerror(-result));
}

void sf_router_note_erasure(struct sf_router *router, enum sf_origin origin, const char *format,
                            ...)
{
    if (origin != SF_FROM_CONFIG || !router->erasures)
        return;
    va_list arguments;
    va_start(arguments, format);
    vfprintf(router->erasures, format, arguments);
    va_end(arguments);
    fputc('\n', router->erasures);
}

const char *sf_origin_name(enum sf_origin origin)
{
    static const char *const names[] = {
        [SF_FROM_ADDRESS] = "address",
        [SF_FROM_CONFIG] = "config",
        [SF_FROM_SOCKET] = "socket",
        [SF_FROM_KERNEL] = "kernel",
    };
    return names[origin];
}
