/* Any bytes as a datagram from the kernel: as notices, and as a dump with notices beside it. A
 * resync that then finds nothing must leave the router with just the routes that it began with, and
 * the model empty. */
#include <stdlib.h>

#include "control/commands/tests/offline.h"
#include "control/host/adoption.h"
#include "control/host/kernel.h"
#include "control/publish/grace.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Interfaces 1 to 3 are twins. */
static struct sf_interface *port_of(const void *ports, unsigned index)
{
    return index >= 1 && index <= 3 ? sf_ports_numbered(ports, index - 1) : NULL;
}

static struct sf_adoption adoption;

static void act_on_news(struct sf_model *model)
{
    for (struct sf_fact *fact; (fact = sf_model_take_news(model));) {
        sf_adoption_review(&adoption, fact);
        sf_model_file(model, fact);
    }
}

/* As notices if `subject` is NULL. Each message gets a block of its own, so that a read past its
 * end is caught. */
static void feed(struct sf_kernel *kernel, const uint8_t *data, size_t size,
                 const struct sf_dump_subject *subject)
{
    const struct nlmsghdr *message;
    for (size_t taken = 0; (message = sf_netlink_split(data, size, &taken));) {
        struct nlmsghdr *copy = malloc(message->nlmsg_len);
        memcpy(copy, message, message->nlmsg_len);
        sf_netlink_status(copy);
        if (subject)
            sf_kernel_take_dumped(kernel, &(struct sf_dumped){*subject, copy, taken >= size});
        else
            sf_kernel_take_notice(kernel, copy);
        free(copy);
        act_on_news(&kernel->model);
    }
}

static void resync(struct sf_kernel *kernel, const uint8_t *data, size_t size)
{
    sf_kernel_begin_resync(kernel);
    struct sf_dump_subject subjects[SF_FACT_KINDS + 2];
    for (size_t count; (count = sf_kernel_wanted_dumps(kernel, subjects)) > 0;) {
        for (size_t i = 0; i < count; i++)
            feed(kernel, data, size, &subjects[i]);
        feed(kernel, data, size, NULL);
        sf_kernel_end_dump(kernel);
    }
    while (sf_kernel_finish_resync(kernel))
        act_on_news(&kernel->model);
}

static void follow(struct sf_kernel *kernel, struct sf_router *router)
{
    struct sf_error error;
    if (!sf_kernel_add_table(kernel, RT_TABLE_MAIN, sf_main_vrf(router), &error))
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct sf_router *router;
    if (!router)
        router = configured_router();
    size_t routes = sf_main_vrf(router)->rib->count;
    unsigned next_hops = router->next_hops.count;

    struct sf_kernel kernel;
    sf_kernel_init(&kernel, &router->vrfs, port_of, &router->ports);
    sf_adoption_init(&adoption, router, &kernel.model);
    follow(&kernel, router);
    resync(&kernel, data, 0);
    feed(&kernel, data, size, NULL);
    resync(&kernel, data, size);
    feed(&kernel, data, size, NULL);
    sf_kernel_begin_resync(&kernel);
    feed(&kernel, data, size, NULL);
    sf_kernel_drop_table(&kernel, RT_TABLE_MAIN);
    follow(&kernel, router);
    sf_kernel_lose_track(&kernel, NULL);
    resync(&kernel, data, 0);
    if (kernel.model.tree)
        abort();
    sf_adoption_release(&adoption);
    sf_kernel_release(&kernel);

    struct sf_error error;
    if (sf_main_vrf(router)->rib->count != routes || router->next_hops.count != next_hops ||
        !sf_synchronize(router->engine, &error))
        abort();
    return 0;
}
