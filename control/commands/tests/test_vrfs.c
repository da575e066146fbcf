/* What workers see of VRFs while they come, go and are loaded. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cmocka.h>

#include "control/commands/tests/offline.h"
#include "control/router/load.h"

#define TEN_ONE 0x0a010001 /* 10.1.0.1 */

static struct sf_error error;

static void must(struct sf_router *router, const char *command)
{
    if (!run_command(router, SF_FROM_SOCKET, command, -1, &error))
        fail_msg("%s: %s", command, error.message);
}

/* The port by which a worker would send, or "-". */
static const char *egress(const struct sf_router *router, const struct sf_fib *fib)
{
    uint16_t hop;
    sf_fib_lookup4(fib, &(uint32_t){TEN_ONE}, &hop, 1);
    const struct sf_next_hop *route = sf_hop_route(&router->ribs.path_lists, hop);
    return route ? sf_next_hop_port(route, 0)->request.name : "-";
}

static const char *egress_from(const struct sf_router *router, const char *port)
{
    unsigned number = sf_ports_find(&router->ports, port)->number;
    return egress(router, sf_port_fib(router->engine->forwarding, number));
}

static void numbers_are_reused_with_nothing_left_in_them(void **state)
{
    (void)state;
    struct sf_router *router = configured_router();
    const struct sf_forwarding *forwarding = router->engine->forwarding;
    unsigned port = sf_ports_find(&router->ports, "r")->number;
    unsigned vrf = sf_vrfs_find(&router->vrfs, "red")->number;
    assert_string_equal(egress_from(router, "r"), "r");
    assert_true(sf_has_vrfs(forwarding));

    must(router, "route add 10.1.0.0/16 dev 0 vrf red");
    must(router, "port del r");
    assert_false(sf_has_vrfs(forwarding));
    assert_string_equal(egress(router, sf_vrf_fib(forwarding, vrf)), "0");
    must(router, "vrf del red");
    assert_string_equal(egress(router, sf_vrf_fib(forwarding, vrf)), "-");

    must(router, "port add new net_null7");
    must(router, "vrf add green table 101");
    must(router, "port add g net_null8 vrf green");
    assert_int_equal(sf_ports_find(&router->ports, "new")->number, port);
    assert_int_equal(sf_vrfs_find(&router->vrfs, "green")->number, vrf);
    assert_string_equal(egress_from(router, "new"), "p0");
    assert_string_equal(egress_from(router, "g"), "-");
}

static void port_is_refused_if_its_vrf_goes_while_it_opens(void **state)
{
    (void)state;
    struct sf_router *router = configured_router();
    char line[] = "port add late net_null7 vrf spare";
    struct sf_request request;
    sf_request_init(&request, router, SF_FROM_SOCKET);
    assert_true(sf_request_parse(&request, line, &error));
    assert_int_equal(sf_request_step(&request, &error), SF_WORKING);
    must(router, "vrf del spare");
    assert_int_equal(sf_request_step(&request, &error), SF_FAILED);
    assert_non_null(strstr(error.message, "no VRF \"spare\""));
    assert_null(sf_ports_find(&router->ports, "late"));
}

static struct sf_job *start_load(struct sf_router *router, struct sf_vrf *only, const char *text)
{
    int fd = memfd_create("routes", 0);
    dprintf(fd, "%s", text);
    lseek(fd, 0, SEEK_SET);
    struct sf_load_plan plan = {
        &router->vrfs, only,    SF_FROM_SOCKET, .replace = true, .names = &(const char *){"file"},
        .count = 1,    .fd = fd};
    struct sf_job *load = sf_load_start(&plan, &error);
    assert_non_null(load);
    close(fd);
    return load;
}

static void load_changes_all_its_vrfs_between_two_steps(void **state)
{
    (void)state;
    struct sf_router *router = configured_router();
    struct sf_job *load = start_load(router, NULL, "10.0.0.0/8 1 vrf red\n10.0.0.0/8 1\n");
    must(router, "route add blackhole 11.0.0.0/8 vrf red");
    const struct sf_vrf *red = sf_vrfs_find(&router->vrfs, "red");
    unsigned steps_with_draft = 0;
    for (enum sf_progress progress = SF_WORKING; progress != SF_DONE;) {
        progress = load->step(load, &error);
        assert_int_not_equal(progress, SF_FAILED);
        sf_jobs_turn(router->jobs);
        bool is_new = strcmp(egress_from(router, "r"), "1") == 0;
        assert_string_equal(egress_from(router, "p0"), is_new ? "1" : "p0");
        assert_true(is_new || progress != SF_DONE);
        steps_with_draft += red->draft != NULL;
    }
    sf_job_destroy(load);
    assert_true(steps_with_draft > 0);
    assert_int_equal(sf_route_count(red), 3); /* the file's, the connected one and the late one */
}

static void vrf_stays_for_a_load_into_it(void **state)
{
    (void)state;
    for (int is_named_by_command = 0; is_named_by_command < 2; is_named_by_command++) {
        struct sf_router *router = configured_router();
        struct sf_vrf *spare = sf_vrfs_find(&router->vrfs, "spare");
        struct sf_job *load =
            start_load(router, is_named_by_command ? spare : NULL, "10.0.0.0/8 1 vrf spare\n");
        while (!is_named_by_command && !spare->draft) {
            assert_false(sf_is_over(load->step(load, &error)));
            sf_jobs_turn(router->jobs);
        }
        assert_false(sf_vrfs_delete(&router->vrfs, spare, &error));
        assert_non_null(strstr(error.message, "being loaded"));
        sf_job_destroy(load);
        assert_string_equal(egress(router, spare->rib->fib), "0");
        must(router, "vrf del spare");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_are_reused_with_nothing_left_in_them),
        cmocka_unit_test(port_is_refused_if_its_vrf_goes_while_it_opens),
        cmocka_unit_test(load_changes_all_its_vrfs_between_two_steps),
        cmocka_unit_test(vrf_stays_for_a_load_into_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
