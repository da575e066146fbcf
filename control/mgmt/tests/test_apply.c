/* `config apply` is whole or absent, and no address takes a third route meanwhile. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cmocka.h>

#include "control/commands/tests/allocation.h"
#include "control/commands/tests/offline.h"
#include "control/config/compare.h"
#include "control/config/plan.h"
#include "control/config/rehearsal.h"
#include "control/mgmt/mgmt.h"
#include "tables/random.h"

static struct sf_error error;

static int make_file(const char *text)
{
    int fd = memfd_create("config", 0);
    dprintf(fd, "%s", text);
    lseek(fd, 0, SEEK_SET);
    return fd;
}

static struct sf_config configuration_of(struct sf_router *router)
{
    struct sf_config config = {};
    finish_jobs(router);
    assert_true(sf_rehearsal_capture(router, &config, &error));
    return config;
}

/* With that allocation failing, counted from when the router first changes. */
static bool apply(struct sf_router *router, long failing, bool *failure_used)
{
    static struct sf_mgmt_client client;
    struct sf_mgmt *mgmt = sf_mgmt_create(router, NULL, NULL, &error);
    struct sf_request request;
    sf_request_init(&request, router, SF_FROM_SOCKET);
    request.out = fopen("/dev/null", "w");
    request.upload = make_file("vrf add first\nvrf add red table 102\n"
                               "port add 0 net_null0 mtu 1400\nport add p0 net_null9\n"
                               "port add r net_null5 vrf red\naddr add 192.0.2.1/24 dev p0\n"
                               "neigh add 192.0.2.9 lladdr 02:00:00:00:00:0a dev p0\n"
                               "route add 10.0.0.0/8 via 192.0.2.9\nroute add 11.0.0.1 dev 0\n"
                               "route add ::/0 nexthop dev 0 nexthop dev r vrf red\n");
    char line[] = "config apply file";
    assert_true(sf_request_parse(&request, line, &error));

    enum sf_progress progress;
    bool is_armed = false;
    while (!sf_is_over(progress = sf_mgmt_step(mgmt, &client, &request, &error))) {
        if (!is_armed && !sf_ports_find(&router->ports, "r")) {
            is_armed = true;
            allocations_left = failing;
        }
        /* One step at a time, so that the first change is seen. */
        struct sf_job *job = TAILQ_FIRST(&router->jobs->queue);
        if (!job)
            continue;
        TAILQ_REMOVE(&router->jobs->queue, job, in_queue);
        TAILQ_INSERT_TAIL(&router->jobs->queue, job, in_queue);
        if (sf_is_over(job->step(job, &(struct sf_error){})))
            sf_job_destroy(job);
    }
    assert_true(is_armed);
    *failure_used = allocations_left < 0;
    allocations_left = -1;
    sf_mgmt_end_request(mgmt, &client, &request);
    sf_mgmt_destroy(mgmt);
    fclose(request.out);
    close(request.upload);
    return progress == SF_DONE;
}

static void failure_of_memory_halfway_is_undone(void **)
{
    bool failure_used;
    struct sf_router *router = configured_router();
    struct sf_config before = configuration_of(router);
    assert_true(apply(router, -1, &failure_used));
    struct sf_config after = configuration_of(router);
    assert_false(sf_configs_agree(&before, &after));

    unsigned refusals = 0;
    for (long failing = 0; failure_used; failing++) {
        router = configured_router();
        bool applied = apply(router, failing, &failure_used);
        if (!applied) {
            refusals++;
            assert_int_equal(error.code, SF_NO_MEMORY);
            assert_non_null(strstr(error.message, "the changes before it were undone"));
        }
        struct sf_config found = configuration_of(router);
        assert_true(sf_configs_agree(&found, applied ? &after : &before));
        sf_config_clear(&found);
    }
    assert_true(refusals > 10);
    sf_config_clear(&before);
    sf_config_clear(&after);
}

static struct sf_router *random_router(uint64_t *seed)
{
    char text[4096] = "port add a d0\nport add b d1\nport add c d2\n";
    for (unsigned i = 0; i < 40; i++) {
        uint64_t bits = sf_mix(++*seed);
        unsigned host_bits = bits % 6, address = (bits >> 8) % 32 >> host_bits << host_bits;
        snprintf(text + strlen(text), 64, "route replace 192.0.2.%u/%u dev %c metric %u\n", address,
                 32 - host_bits, (char)('a' + (bits >> 16) % 3), (unsigned)(bits >> 24) % 2);
    }
    struct sf_config_source source = {"random", make_file(text), NULL, SF_FROM_CONFIG};
    struct sf_router *router = sf_rehearsal_start(source, &error);
    assert_non_null(router);
    close(source.fd);
    return router;
}

static char egress(const struct sf_router *router, uint8_t host)
{
    struct sf_address address = {{192, 0, 2, host}, SF_IPV4};
    const struct sf_next_hop *route =
        sf_rib_match(sf_main_vrf(router)->rib, &address, &(struct sf_prefix){});
    return route ? *sf_next_hop_port(route, 0)->request.name : '-';
}

static void each_address_has_its_old_route_or_its_new(void **)
{
    for (uint64_t seed = 0; seed < 1000;) {
        struct sf_router *router = random_router(&seed), *wanted = random_router(&seed);
        struct sf_config from = configuration_of(router), to = configuration_of(wanted);
        struct sf_config_plan plan = {};
        assert_true(sf_config_plan(&from, &to, &plan, &error));
        char last[32];
        for (unsigned host = 0; host < sizeof(last); host++)
            last[host] = egress(router, host);
        SF_FOR_EACH_STATEMENT(change, &plan.changes) {
            assert_true(sf_rehearse(router, change, &error));
            for (unsigned host = 0; host < sizeof(last); host++)
                if (egress(router, host) != last[host])
                    assert_int_equal(last[host] = egress(router, host), egress(wanted, host));
        }
        sf_config_clear(&from);
        from = configuration_of(router);
        assert_true(sf_configs_agree(&from, &to));
        sf_config_plan_clear(&plan);
        sf_config_clear(&from);
        sf_config_clear(&to);
        sf_router_destroy(router);
        sf_router_destroy(wanted);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(failure_of_memory_halfway_is_undone),
        cmocka_unit_test(each_address_has_its_old_route_or_its_new),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
