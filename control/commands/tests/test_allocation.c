/* Fails each allocation of each kind of change in turn. */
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

static int make_route_file(void)
{
    int fd = memfd_create("routes", 0);
    dprintf(fd, "10.0.0.0/8 0\n10.0.0.0/8 0 metric 9\n2001:db8:1::/48 via fe80::2 dev 1\n");
    for (unsigned i = 0; i < 200; i++)
        dprintf(fd, "11.0.0.%u 1\n2001:db8:1::%x 0\n", i, i);
    dprintf(fd, "10.0.0.0/8 1 vrf red\n11.0.0.0/8 1 vrf spare\n");
    return fd;
}

/* Returns what the router is like after `command`, with that allocation failing. */
static char *outcome(const char *command, long failing, bool *succeeded, bool *failure_used)
{
    struct sf_router *router = configured_router();
    int upload = make_route_file();
    lseek(upload, 0, SEEK_SET);
    struct sf_error error;
    allocations_left = failing;
    *succeeded = run_command(router, SF_FROM_SOCKET, command, upload, &error);
    *failure_used = allocations_left < 0;
    allocations_left = -1;
    if (!*succeeded)
        assert_non_null(strstr(error.message, "out of memory"));

    char *description = describe_router(router);
    close(upload);
    return description;
}

static void change_is_whole_or_absent(void **state)
{
    const char *command = *state;
    bool succeeded, failure_used;
    char *before = outcome("", -1, &succeeded, &failure_used);
    char *after = outcome(command, -1, &succeeded, &failure_used);
    assert_true(succeeded);
    assert_string_not_equal(before, after);

    unsigned refusals = 0;
    for (long failing = 0; failure_used; failing++) {
        char *found = outcome(command, failing, &succeeded, &failure_used);
        assert_string_equal(found, succeeded ? after : before);
        refusals += !succeeded;
        free(found);
    }
    assert_true(refusals > 0);
    free(before);
    free(after);
}

#define CHANGE(command) {command, change_is_whole_or_absent, NULL, NULL, (void *)(command)}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CHANGE("route add 11.0.0.1 via 192.0.2.20"),
        CHANGE("route add 2001:db8:1::/127 nexthop via fe80::5 dev 0 nexthop via fe80::6 dev 1"),
        CHANGE("route add 2001:db8::/32 dev 1 metric 3"),
        CHANGE("route replace 10.0.0.0/8 via 192.0.2.21"),
        CHANGE("route load file"),
        CHANGE("route load file replace"),
        CHANGE("route flush"),
        CHANGE("mroute add 233.252.0.1 iif p0 oif 0 1"),
        CHANGE("mroute add ff3e::1 from 2001:db8::1 iif p0 oif 0"),
        CHANGE("addr add 203.0.113.1/24 dev 0"),
        CHANGE("neigh add fe80::7 lladdr 02:00:00:00:00:07 dev 1"),
        CHANGE("port add v link 0 vlan 9"),
        CHANGE("port del p0"),
        CHANGE("vrf add blue table 102"),
        CHANGE("vrf del spare"),
        CHANGE("route flush vrf red"),
        CHANGE("port add v link 0 vlan 9 vrf red"),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
