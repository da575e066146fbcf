#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include "control/route_files/address.h"
#include "control/route_files/route.h"

#include <cmocka.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

static struct sf_error error;

/* The route as it prints, or the error. */
static const char *reprint(const char *line)
{
    static char text[8192];
    char *words[SF_MAX_ROUTE_WORDS];
    struct sf_route route;
    memset(&route, 0xa5, sizeof(route));
    char *copy = strdup(line);
    int count = sf_split_words(copy, words, SF_MAX_ROUTE_WORDS, &error);
    bool parsed = count >= 0 && sf_route_parse(words, (unsigned)count, &route, &error);
    free(copy);
    if (!parsed)
        return error.message;
    FILE *out = fmemopen(text, sizeof(text), "w");
    sf_route_print(&route, out);
    fclose(out);
    return text;
}

static void routes_print_in_a_form_that_reads_back(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"10.0.0.0/8 3", "10.0.0.0/8 dev 3"},
        {"10.1.2.3 \"p0.10\" # a host", "10.1.2.3/32 dev p0.10"},
        {"10.0.0.0/8", "10.0.0.0/8"},
        {"10.0.0.0/255.128.0.0 0", "10.0.0.0/9 dev 0"},
        {"10.0.0.0 255.255.255.254 0", "10.0.0.0/31 dev 0"},
        {"0.0.0.0 netmask 0.0.0.0 gw 192.0.2.1", "0.0.0.0/0 via 192.0.2.1"},
        {"10.0.0.0/8 via 0.0.0.0 dev via metric 0", "10.0.0.0/8 dev via metric 0"},
        {"10.0.0.0/8 blackhole", "blackhole 10.0.0.0/8"},
        {"PROHIBIT 2001:DB8::/32 METRIC 4294967295", "prohibit 2001:db8::/32 metric 4294967295"},
        {"unreachable ::/96 dev lo error -113 pref medium", "unreachable ::/96"},
        {"10.0.0.0/8 via fe80::1 dev p0", "10.0.0.0/8 via inet6 fe80::1 dev p0"},
        {"10.0.0.0/8 dev p0 mtu lock 1400 proto 42 onlink", "10.0.0.0/8 dev p0"},
        {"::/0 metric 3 nexthop-vrf red", "::/0 nexthop-vrf red metric 3"},
        {"10.0.0.0/8 nexthop dev p0 weight 256", "10.0.0.0/8 nexthop dev p0 weight 256"},
        {"10.0.0.0/8 nexthop dev p0 weight 65535", "10.0.0.0/8 nexthop dev p0 weight 65535"},
        {"::/0 metric 5 \\ nexthop via fe80::1 dev a weight 2 \\ nexthop via fe80::1 dev b",
         "::/0 metric 5 nexthop via fe80::1 dev a weight 2 nexthop via fe80::1 dev b weight 1"},
        {"default 1", "0.0.0.0/0 dev 1"},
        {"default via fe80::1 dev p0", "::/0 via fe80::1 dev p0"},
        {"default via inet6 fe80::1 dev p0", "0.0.0.0/0 via inet6 fe80::1 dev p0"},
        {"default dev p0 src 2001:db8::1", "::/0 dev p0"},
        {"unicast default dev p0 scope global pref medium", "::/0 dev p0"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        assert_string_equal(reprint(cases[i][0]), cases[i][1]);
        assert_string_equal(reprint(cases[i][1]), cases[i][1]);
    }
}

static void mistakes_are_named(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"", "no destination"},
        {"10.0.0.1/8 1", "\"10.0.0.1/8\" has host bits set; did you mean 10.0.0.0/8?"},
        {"10.0.0.1 255.0.0.0 1", "host bits"},
        {"2001:db8::1/127 1", "did you mean 2001:db8::/127?"},
        {"10.0.0.0/33 1", "from 0 to 32"},
        {"10.0.0.0/4294967304 1", "from 0 to 32"},
        {"10.0.0.0/ 1", "from 0 to 32"},
        {"::/129 1", "from 0 to 128"},
        {"10.00.0.0/8 1", "leading zero"},
        {"10.256.0.0/16 1", "above 255"},
        {"10/8 1", "not an IP address"},
        {"10.0.0.0.0/8 1", "not an IP address"},
        {"10.0.0.0 0.255.255.255 1", "not a netmask"},
        {"10.0.0.0/8 192.0.2.1", "put \"via\" before a gateway"},
        {"10.0.0.0/8 1 2", "unexpected \"2\""},
        {"10.0.0.0/8 via", "\"via\" needs a value"},
        {"10.0.0.0/8 1 dev 2", "two ports"},
        {"10.0.0.0/8 via 192.0.2.1 via 192.0.2.2", "two gateways"},
        {"10.0.0.0/8 via 224.0.0.1", "not a unicast address"},
        {"10.0.0.0/8 via inet6 192.0.2.1", "not an IPv6 address"},
        {"::/0 via 192.0.2.1", "cannot go via"},
        {"::/0 via fe80::1%p0", "has a zone"},
        {"10.0.0.0/8 1 metric 1 metric 2", "given twice"},
        {"10.0.0.0/8 1 metric 4294967296", "the metric must be"},
        {"10.0.0.0/8 nexthop dev 1 weight 0", "from 1 to 65535"},
        {"10.0.0.0/8 via 192.0.2.1 nexthop-vrf red", "takes no gateway or port"},
        {"blackhole 10.0.0.0/8 nexthop-vrf red", "cannot also have"},
        {"10.0.0.0/8 nexthop weight 2", "needs \"via GATEWAY\" or \"dev PORT\""},
        {"10.0.0.0/8 dev 1 nexthop dev 2", "every path must start"},
        {"blackhole 10.0.0.0/8 via 192.0.2.1", "has no gateway"},
        {"throw 10.0.0.0/8", "not supported"},
        {"10.0.0.0/8 dev 1 table 7 vrf red", "one table or VRF"},
        {"10.0.0.0/8 dev 1 vrf a/b", "is not a VRF name"},
        {"10.0.0.0/8 dev 1 vrf", "needs a value"},
        {"::/0 from 2001:db8::/32 dev 1", "not supported"},
        {"10.0.0.0/8 encap mpls 5 dev 1", "not supported"},
        {"10.0.0.0/8 \"1", "not closed"},
    };
    for (size_t i = 0; i < COUNT(cases); i++)
        if (!strstr(reprint(cases[i][0]), cases[i][1]))
            fail_msg("%s gave: %s", cases[i][0], reprint(cases[i][0]));
}

static void a_route_has_at_most_64_paths(void **state)
{
    (void)state;
    char line[4096] = "::/0", *end = line + strlen(line);
    for (unsigned i = 0; i < SF_MAX_PATHS; i++)
        end += sprintf(end, " nexthop dev %u weight 1", i);
    assert_string_equal(reprint(line), line);
    sprintf(end, " nexthop dev 64");
    assert_string_equal(reprint(line), "a route has at most 64 next hops");
}

static void port_names_are_safe_in_paths_commands_and_json(void **state)
{
    (void)state;
    static const char *const good[] = {"0",
                                       "63",
                                       "p0.10",
                                       "enP2s0f1",
                                       "br-lan",
                                       "_test",
                                       "10g0",
                                       "Te1/2",
                                       "et-0/0/3.0",
                                       "ens1:2",
                                       "xe-0/0/7:0.0",
                                       "1/1/c1",
                                       "a234567890123456789012345678901"};
    static const char *const bad[] = {"",        "-",          ".",
                                      "..",      "../x",       "a/../b",
                                      "/a",      "a/",         "a//b",
                                      "fe80::1", "10.0.0.0/8", "00:04:31",
                                      "a%2Fb",   "a<b",        "a=b",
                                      "a b",     "a\nb",       "a\"b",
                                      "a\\",     "a#b",        "é",
                                      "-rf",     "03",         "3.0",
                                      "a@b",     "192.0.2.1",  "a2345678901234567890123456789012"};
    for (size_t i = 0; i < COUNT(good); i++)
        assert_true(sf_check_port_name(good[i], &error));
    for (size_t i = 0; i < COUNT(bad); i++)
        assert_false(sf_check_port_name(bad[i], &error));
    assert_string_equal(sf_port_file_name("xe-0/0/7:0.0").text, "xe-0%2F0%2F7%3A0.0");
}

static void port_addresses_and_macs_read_back(void **state)
{
    (void)state;
    struct sf_prefix address;
    assert_true(sf_parse_port_address("192.0.2.109/24", &address, &error));
    assert_string_equal(sf_prefix_text(&address).text, "192.0.2.109/24");

    uint8_t mac[6];
    assert_true(sf_parse_mac("02-aB-Cd-9f-00-10", mac, &error));
    assert_string_equal(sf_mac_text(mac).text, "02:ab:cd:9f:00:10");
    assert_false(sf_parse_mac("02:00:00:00:00", mac, &error));
    assert_false(sf_parse_mac("02:00:00:00:00:01:", mac, &error));
    assert_false(sf_parse_mac("02:00:00:00:00:0g", mac, &error));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(routes_print_in_a_form_that_reads_back),
        cmocka_unit_test(mistakes_are_named),
        cmocka_unit_test(a_route_has_at_most_64_paths),
        cmocka_unit_test(port_names_are_safe_in_paths_commands_and_json),
        cmocka_unit_test(port_addresses_and_macs_read_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
