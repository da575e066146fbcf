/* What `sunflower lookup` cannot show: gateways, weights, metrics and order. */
#include <setjmp.h>
#include <stdarg.h>

#include "control/route_files/tests/read_as.h"

#include <cmocka.h>

#define ROUTES(text, expected) assert_string_equal(read_as(false, 0, text), expected)
#define UPDATES(text, expected) assert_string_equal(read_as(true, 0, text), expected)

static void next_hops_continue_a_route(void **state)
{
    (void)state;
    const char *expected = "10.0.0.0/8 metric 7 nexthop via 192.0.2.1 dev a weight 2 "
                           "nexthop via inet6 fe80::1 dev b weight 1; 10.1.0.0/16 dev c; ";
    ROUTES("10.0.0.0/8 proto bird metric 7 \n\tnexthop via 192.0.2.1 dev a weight 2 \n"
           "\tnexthop via inet6 fe80::1 dev b weight 1 dead linkdown \n10.1.0.0/16 dev c",
           expected);
    ROUTES("[{\"dst\":\"10.0.0.0/8\",\"metric\":7,\"flags\":[],\"nexthops\":["
           "{\"gateway\":\"192.0.2.1\",\"dev\":\"a\",\"weight\":2},"
           "{\"via\":{\"family\":\"inet6\",\"host\":\"fe80::1\"},\"dev\":\"b\"}]}]\n"
           "[ {\"dst\":\"10.1.0.0/16\",\"dev\":\"c\"} ]",
           expected);
}

static void a_bare_default_takes_the_family_of_its_file(void **state)
{
    (void)state;
    ROUTES("default 1", "0.0.0.0/0 dev 1; ");
    ROUTES("default 1\n2001:db8::/32 2", "2001:db8::/32 dev 2; ::/0 dev 1; ");
    ROUTES("::1 2\nblackhole default", "::1/128 dev 2; blackhole ::/0; ");
    ROUTES("default 1\n::/0 2", "::/0 dev 1; ::/0 dev 2; ");
    ROUTES("default 1\n::1 2\n0.0.0.0/0 3", "::1/128 dev 2; 0.0.0.0/0 dev 1; 0.0.0.0/0 dev 3; ");
    ROUTES("default dev a scope link\n::1 2", "0.0.0.0/0 dev a; ::1/128 dev 2; ");
    ROUTES("default\n nexthop via fe80::1 dev a\n10.0.0.1 2",
           "::/0 via fe80::1 dev a; 10.0.0.1/32 dev 2; ");
}

static void a_refusal_names_the_line_of_its_route(void **state)
{
    (void)state;
    ROUTES("\n10.0.0.0/8 metric 666\n nexthop dev a\n\n10.1.0.0/16 1\n", "in:2: refused");
    ROUTES("default 1 metric 666\n::1 2\n", "::1/128 dev 2; in:1: refused");
    ROUTES("[\n{\"dst\":\"::1\",\n\"dev\":1},\n{\"dst\":\"::2\",\n\"dev\":1,\"metric\":666}]",
           "::1/128 dev 1; in:4: refused");
}

static void a_header_names_the_columns(void **state)
{
    (void)state;
    ROUTES("Note\tCost\tEgress interface\tNext hop\tSubnet mask\tNetwork\n"
           "\t5\tp0\t192.0.2.1\t255.0.0.0\t10.0.0.0\n\"a\tb\"\t\tblackhole\t\t/32\t2001:db8::\n",
           "10.0.0.0/8 via 192.0.2.1 dev p0 metric 5; blackhole 2001:db8::/32; ");
    ROUTES("Kernel IP routing table\nDestination  Gateway    Genmask  Flags Metric Ref Use Iface\n"
           "0.0.0.0      192.0.2.1  0.0.0.0  UG    100    0   0   p0\n",
           "0.0.0.0/0 via 192.0.2.1 dev p0 metric 100; ");
    ROUTES("prefix,next_hop\n10.0.0.0/8,3\n::/0,fe80::1", "10.0.0.0/8 dev 3; ::/0 via fe80::1; ");
}

static void bgp_keeps_the_shortest_path_then_the_first(void **state)
{
    (void)state;
    ROUTES("TABLE_DUMP2|1|B|192.0.2.1|1|10.0.0.0/8|1 2 3|IGP|192.0.2.11|0|0||NAG||\n"
           "TABLE_DUMP2|1|B|192.0.2.2|1|10.0.0.0/8|(7 8) 1 {2,3}|IGP|192.0.2.12|0|0||NAG||\n"
           "TABLE_DUMP2|1|B|192.0.2.3|1|10.0.0.0/8|1 2|IGP|192.0.2.13|0|0||NAG||\n"
           "TABLE_DUMP2_AP|1|B|2001:db8::1|1|::/0|9|1|IGP|255.255.255.255|0|0||NAG||\n",
           "10.0.0.0/8 via 192.0.2.12; ::/0 via 2001:db8::1; ");
}

static void changes_keep_their_order(void **state)
{
    (void)state;
    const char *expected = "10.0.0.0/8 via 192.0.2.2; del 10.0.0.0/8; ";
    UPDATES("route add 10.0.0.0/8 via 192.0.2.2\nDEL 10.0.0.0/8\n", expected);
    UPDATES("action;prefix;gateway\nreplace;10.0.0.0/8;192.0.2.2\ndel;10.0.0.0/8;\n", expected);
    UPDATES("BGP4MP|1|A|192.0.2.1|1|10.0.0.0/8|1 2|IGP|192.0.2.2|0|0||NAG||\n"
            "BGP4MP|1|STATE|192.0.2.1|1|1|2\nBGP4MP|1|W|192.0.2.1|1|10.0.0.0/8\n",
            expected);
    UPDATES("10.0.0.0/8 1", "in:1: a change starts with add, replace or del, not \"10.0.0.0/8\"");
}

/* These ports are a promise: results that users have kept depend on them. */
static void spread_depends_only_on_the_route_or_gateway(void **state)
{
    (void)state;
    assert_string_equal(
        read_as(false, 4096,
                "10.0.0.0/8\n10.0.0.0/9\n2001:db8::/32\n10.1.0.0/16 via 192.0.2.1\n"
                "10.2.0.0/16 nexthop dev a nexthop via 192.0.2.1\n"),
        "10.0.0.0/8 dev 4000; 10.0.0.0/9 dev 3172; 2001:db8::/32 dev 689; "
        "10.1.0.0/16 via 192.0.2.1 dev 1007; "
        "10.2.0.0/16 nexthop dev a weight 1 nexthop via 192.0.2.1 dev 1007 weight 1; ");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(next_hops_continue_a_route),
        cmocka_unit_test(a_bare_default_takes_the_family_of_its_file),
        cmocka_unit_test(a_refusal_names_the_line_of_its_route),
        cmocka_unit_test(a_header_names_the_columns),
        cmocka_unit_test(bgp_keeps_the_shortest_path_then_the_first),
        cmocka_unit_test(changes_keep_their_order),
        cmocka_unit_test(spread_depends_only_on_the_route_or_gateway),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
