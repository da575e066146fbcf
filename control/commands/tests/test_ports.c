/* What `config` builds on: printing and comparing ports, rehearsing, holding, and giving up. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "control/commands/port_words.h"
#include "control/commands/tests/offline.h"
#include "control/router/lifecycle.h"
#include "control/router/reconfig.h"

static struct sf_error error;

/* With `port` NULL the words are those of `port add`, and otherwise of `port set` for it. */
static struct sf_port_request parse(const struct sf_port_request *port, const char *words)
{
    static struct sf_request request;
    char line[1024];
    snprintf(line, sizeof(line), "port %s %s", port ? "set" : "add", words);
    struct sf_port_request parsed = port ? *port : (struct sf_port_request){0};
    if (!sf_request_parse(&request, line, &error) ||
        !(port ? sf_parse_port_changes : sf_parse_port)(&request, &parsed, &error))
        fail_msg("%s: %s", words, error.message);
    return parsed;
}

static void assert_prints(const struct sf_port_request *port, const char *expected)
{
    char text[1024] = "";
    FILE *out = fmemopen(text, sizeof(text), "w");
    sf_port_request_print(port, out);
    fclose(out);
    assert_string_equal(text, expected);
}

static void printed_changes_lead_from_each_port_to_the_other(void **state)
{
    (void)state;
    static const struct {
        const char *from, *to;
        enum sf_port_difference difference;
    } cases[] = {
        {"a d0", "a d0 mtu 1500", SF_PORT_SAME},
        {"a d0", "a d0 tap t description \"to # the core\"", SF_PORT_SETTABLE},
        {"a d0", "a d0 mac 02:00:00:00:00:01 mtu 9000 vrf red", SF_PORT_INTERRUPTED},
        {"a d0", "a d0 down", SF_PORT_INTERRUPTED},
        {"a link b vlan 5", "a link b vlan 5 mtu 1500", SF_PORT_SETTABLE},
        {"a bond d0 d1", "a bond d2 d1 d3", SF_PORT_SETTABLE},
        {"a bond d0 d1", "a bond d2 d3", SF_PORT_INTERRUPTED},
        {"a bond d0 d1", "a bond d0,x=1 d1", SF_PORT_REPLACED},
        {"a bond d0 d1", "a bond d0 d1 mode active-backup", SF_PORT_REPLACED},
        {"a link b vlan 5", "a link b vlan 6", SF_PORT_REPLACED},
        {"a d0", "a d1", SF_PORT_REPLACED},
    };
    for (size_t i = 0; i < RTE_DIM(cases); i++) {
        const char *lines[] = {cases[i].from, cases[i].to};
        struct sf_port_request ports[] = {parse(NULL, lines[0]), parse(NULL, lines[1])};
        assert_int_equal(sf_port_request_compare(&ports[0], &ports[1]), cases[i].difference);
        assert_prints(&ports[1], lines[1]);
        for (unsigned from = 0; from < 2 && cases[i].difference != SF_PORT_REPLACED; from++) {
            char changes[1024] = "";
            FILE *out = fmemopen(changes, sizeof(changes), "w");
            sf_port_request_print_changes(&ports[from], &ports[!from], out);
            fclose(out);
            struct sf_port_request changed = parse(&ports[from], changes);
            assert_prints(&changed, lines[!from]);
        }
    }
}

static bool run(struct sf_router *router, const char *command)
{
    return run_command(router, SF_FROM_CONFIG, command, -1, &error);
}

static void rehearsal_keeps_the_live_rules(void **state)
{
    (void)state;
    struct sf_router *router = sf_router_create(true, 1, &error);
    router->ports.rehearses = true;
    assert_true(run(router, "port add a net_null0 tap t") && run(router, "port add b net_null1"));
    assert_false(run(router, "port add v link a vlan 5 mtu 1501"));
    assert_false(run(router, "port set b tap t"));
    assert_false(run(router, "port add c net_null0,size=64"));
    assert_false(run(router, "port add c bond net_null2 net_null2"));
    for (unsigned i = 2; i <= SF_MAX_DEVICES; i++) {
        char line[64];
        snprintf(line, sizeof(line), "port add p%u 0000:3b:00.0", i);
        assert_int_equal(run(router, line), i < SF_MAX_DEVICES);
    }
    sf_router_destroy(router);
}

static bool is_up(const struct sf_router *router, const char *name)
{
    return sf_port_is_up(sf_ports_find(&router->ports, name)->shared);
}

static void held_ports_stay_down_until_released(void **state)
{
    (void)state;
    struct sf_router *router = sf_router_create(true, 1, &error);
    sf_ports_hold(&router->ports);
    assert_true(run(router, "port add a d0") && run(router, "port add v link a vlan 5") &&
                run(router, "port add b d1 down") && run(router, "port set a mtu 9000"));
    assert_false(is_up(router, "a") || is_up(router, "v"));
    sf_router_release_ports(router);
    assert_true(is_up(router, "a") && is_up(router, "v") && !is_up(router, "b"));
    assert_true(run(router, "port add c d2") && is_up(router, "c"));
    sf_router_destroy(router);
}

static void abandoned_change_frees_the_port_and_the_vrf(void **state)
{
    (void)state;
    struct sf_router *router = sf_router_create(true, 1, &error);
    assert_true(run(router, "port add a d0") && run(router, "vrf add red"));
    struct sf_interface *port = sf_ports_find(&router->ports, "a");
    struct sf_port_request wanted = parse(&port->request, "a down vrf red");
    struct sf_job *job = sf_reconfigure_port(router, port, &wanted, false, &error);
    assert_false(run(router, "port del a") || run(router, "vrf del red"));
    sf_job_destroy(job);
    assert_prints(&port->request, "a d0");
    assert_true(is_up(router, "a") && run(router, "vrf del red") && run(router, "port del a"));
    sf_router_destroy(router);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(printed_changes_lead_from_each_port_to_the_other),
        cmocka_unit_test(rehearsal_keeps_the_live_rules),
        cmocka_unit_test(held_ports_stay_down_until_released),
        cmocka_unit_test(abandoned_change_frees_the_port_and_the_vrf),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
