/* Each samples/NAME.txt must give the routes of samples/NAME.routes. They also seed the fuzzer. */
#include <glob.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include "control/route_files/tests/read_as.h"

#include <cmocka.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* The file's text, with `start` before each line and `end` after it. The caller frees it. */
static char *resaved(const char *path, const char *start, const char *end)
{
    char *text, line[256];
    size_t size;
    FILE *in = fopen(path, "re"), *out = open_memstream(&text, &size);
    if (!in || !out)
        abort();
    while (fgets(line, sizeof(line), in))
        fprintf(out, "%s%.*s%s", start, (int)strcspn(line, "\n"), line, end);
    fclose(in);
    fclose(out);
    return text;
}

static void samples_give_their_routes_however_they_were_saved(void **state)
{
    (void)state;
    static const char *const ways[][2] = {
        {"", "\n"}, {"", "\r\n"}, {"", "\r"}, {"    ", "\n"}, {"", "  \n"}};
    glob_t samples;
    assert_int_equal(glob("*.txt", 0, NULL, &samples), 0);
    for (size_t i = 0; i < samples.gl_pathc; i++) {
        const char *path = samples.gl_pathv[i];
        char answer_path[64];
        snprintf(answer_path, sizeof(answer_path), "%.*s.routes", (int)strlen(path) - 4, path);
        char *expected = resaved(answer_path, "", "; ");
        for (size_t way = 0; way < COUNT(ways); way++) {
            char *text = resaved(path, ways[way][0], ways[way][1]);
            const char *routes = read_as(false, 4096, text);
            if (strcmp(routes, expected) != 0)
                fail_msg("%s, saved in way %zu, gave: %s", path, way, routes);
            free(text);
        }
        free(expected);
    }
    globfree(&samples);
}

static void expect_routes(const char *const cases[][2], size_t count)
{
    for (size_t i = 0; i < count; i++)
        assert_string_equal(read_as(false, 0, cases[i][0]), cases[i][1]);
}

static void small_files_give_their_routes(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        /* The later of two plain lines wins, so both are passed on; of Linux's, only the first. */
        {"default via 192.0.2.7 dev a\ndefault via 192.0.2.9 dev b",
         "0.0.0.0/0 via 192.0.2.7 dev a; 0.0.0.0/0 via 192.0.2.9 dev b; "},
        {"default via 192.0.2.7 dev a\ndefault via 192.0.2.9 dev b\n192.0.2.0/24 dev a scope link",
         "0.0.0.0/0 via 192.0.2.7 dev a; 192.0.2.0/24 dev a; "},
        {"$ ip r\ndefault via 192.0.2.7 dev a\ndefault via 192.0.2.9 dev b",
         "0.0.0.0/0 via 192.0.2.7 dev a; "},
        {"10.0.0.0/8 dev a scope link\n10.0.0.0/8 b", "10.0.0.0/8 dev a; 10.0.0.0/8 dev b; "},
        {"[{\"dst\":\"::/0\",\"dev\":\"a\"},{\"dst\":\"::/0\",\"dev\":\"b\"},"
         "{\"dst\":\"::1\",\"type\":\"throw\",\"table\":\"7\"}]",
         "::/0 dev a; "},
        {"prefix,port,metric\n10.0.0.0/8,Te1/2,1.0E+01\n::/0,3.0E+00,1E+06",
         "10.0.0.0/8 dev Te1/2 metric 10; ::/0 dev 3 metric 1000000; "},
        {"prefix;next hop;cost\n10.0.0.0/8;ens1:2;2,50E+02", "10.0.0.0/8 dev ens1:2 metric 250; "},
        {"10.0.0.0/8 1E1\n::/0 ae1:2", "10.0.0.0/8 dev 1E1; ::/0 dev ae1:2; "},
        {"::/0 vrf\n::1 dev vrf metric 1", "::/0 dev vrf; ::1/128 dev vrf metric 1; "},
        {"::/0 unicast [ospf1 10:00] * E2 (150/10/20) [192.0.2.7]\n\tdev a", "::/0 dev a; "},
        {"S>* ::/0 [1/0] is directly connected, Null0\nS>* ::/1 [1/0] is directly connected, lo, "
         "rej",
         "blackhole ::/0; unreachable ::/1; "},
        {"::/0 proto bird pref medium\\\tnexthop dev a weight 1 \\\tnexthop dev b weight 2 ",
         "::/0 nexthop dev a weight 1 nexthop dev b weight 2; "},
        /* No part of a bad route in another table comes into this one. */
        {"::/0 table 7 pref low\n nexthop dev a\n nexthop encap mpls 9 dev b\n"
         "::/1 from ::1 table 7\n nexthop dev a\n::1 dev c",
         "::1/128 dev c; "},
        {"Gateway of last resort is not set\nS ::/0 [1/0]\n via ::1, a\nRouting Table: red\n"
         "S 10.0.0.0 [1/0]\n via ::3, c",
         "::/0 via ::1 dev a; "},
        /* As other programs save them again. */
        {"```json\n[{\"dst\":\"::/0\",\"x\":\"a long "
         "\\\"}\\\\\",\"dev\":\"a\",\"metric\":100.0}]\n```",
         "::/0 dev a metric 100; "},
        {"Codes: K – kernel route,\n > – selected route\nC>* ::/0 is directly connected, a",
         "::/0 dev a; "},
        {"Kernel-IP-Routentabelle\nZiel Router Genmask Flags Metric Ref Use Iface\n"
         "0.0.0.0 192.0.2.7 0.0.0.0 UG 100 0 0 a",
         "0.0.0.0/0 via 192.0.2.7 dev a metric 100; "},
        /* Sheets that resemble a terminal or a router's listing. */
        {"note;prefix;port\nrack#a;10.0.0.0/8;1", "10.0.0.0/8 dev 1; "},
        {"Prefix\tNext Hop\tInterface\n10.0.0.0/8\t\tp0", "10.0.0.0/8 dev p0; "},
        {"; our routes\nprefix,port\n10.0.0.0/8,1", "10.0.0.0/8 dev 1; "},
        {"\033]0;me@r1\a\033[?2004hme@r1:~$ cat routes\n --More-- \b\b\b\b\b\b\b\b\b\b::/0 1",
         "::/0 dev 1; "},
    };
    expect_routes(cases, COUNT(cases));
    assert_string_equal(read_as(false, 1, "10.0.0.0\t8.0\t6.45E+04"), "10.0.0.0/8 dev 0; ");
}

static void real_routers_habits_are_followed(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        /* What a terminal and its logger add. */
        {"[2024-01-08 10:02:11.123] r1#sh ip route\n[10:02:11] *10:02:11.512 UTC Mon Jan 8 2024\n"
         "2024/01/08 10:02:11.512\nJan 08 10:02:11\nMon Jan  8 10:02:11 CET 2024\n"
         "10:02:11.512 CET Mon Jan 8 2024\n10:02:11.512: C 10.0.0.0/8 is directly connected, a\n"
         "*Jan  8 10:02:12.1: %LINK-3-UPDOWN: Interface b, changed state to up\n"
         "show ipv6 ruote\n  ^\n% Invalid input detected at '^' marker.\n% Network not in table",
         "10.0.0.0/8 dev a; "},
        {"ip -6 route show\n::/0 dev a\n::/0 dev b", "::/0 dev a; "},
        {"show ip route vrf red\nC ::/0 is directly connected, a\nshow ip route\n"
         "C ::/1 is directly connected, b",
         "::/1 dev b; "},
        /* A gateway in a VRF that is not loaded, or not even in the file. */
        {"Gateway of last resort is not set\nC 192.0.2.0/24 is directly connected, a\n"
         "B 10.1.0.0/16 [20/0] via 192.0.2.7 (red), 1d\n"
         "B 10.2.0.0/16 [20/0] via 192.0.2.7 (nexthop in vrf blue), 1d\n"
         "B 2001:db8::/32 [20/0]\n via 192.0.2.7%default, indirectly connected\n"
         "Routing Table: red\nC 192.0.2.0/24 is directly connected, b",
         "192.0.2.0/24 dev a; 10.1.0.0/16 via 192.0.2.7 dev b; "},
        {"feature bgp\ninterface a\n vrf member red\n ip address 192.0.2.0/24\n"
         "ip route 10.0.0.0/8 192.0.2.7 vrf red\nip route 11.0.0.0/8 nexthop-vrf red",
         "10.0.0.0/8 via 192.0.2.7 dev a metric 1; 11.0.0.0/8 nexthop-vrf red metric 1; "},
        {"::/0 *[Static/5] 00:01:30\n to table red.inet6.0", "::/0 nexthop-vrf red; "},
        /* Later lines of a configuration take back earlier ones. HSRP's `shutdown` is its own. */
        {"hostname r1\ninterface a\n ip address 192.0.2.0/25\n no ip address\n ip address "
         "10.0.0.0/8\n"
         " hsrp 1\n  ip 10.0.0.1\n  shutdown\ninterface b\n ip address 11.0.0.0/8\nno interface b\n"
         "interface preconfigure c\n ipv4 address 12.0.0.0/8",
         "10.0.0.0/8 dev a; local 10.0.0.1/32; "},
        {"set interfaces a unit 0 family inet address 10.0.0.0/8\ndelete interfaces a\n"
         "set interfaces a unit 0 family inet address 11.0.0.0/8\n"
         "set routing-options static route ::/0 discard preference 9\n"
         "deactivate routing-options static\nactivate routing-options static",
         "blackhole ::/0 metric 9; 11.0.0.0/8 dev a.0; "},
        /* No port is guessed from a default route, nor where no network is known. */
        {"ip route 0.0.0.0/0 ens1\nip route 10.0.0.0/8 192.0.2.7",
         "0.0.0.0/0 dev ens1 metric 1; 10.0.0.0/8 via 192.0.2.7 metric 1; "},
        {"ip route 192.0.0.0/8 Null0\nip route 10.0.0.0/8 192.0.2.7",
         "blackhole 192.0.0.0/8 metric 1; 10.0.0.0/8 via 192.0.2.7 metric 1; "},
    };
    expect_routes(cases, COUNT(cases));
}

static bool takes_red(void *context, const char *table)
{
    (void)context;
    return strcmp(table, "red") == 0 || strcmp(table, "101") == 0;
}

static void routes_carry_the_table_that_their_file_names(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        /* The main table is not taken here, but a line of the user's own that names one is. */
        {"::/0 a vrf blue\nvrf default ::/0 b\n::/0 table 7\n nexthop dev c\n::/0 d table 254",
         "::/0 dev a vrf blue; ::/0 dev b vrf default; ::/0 dev c table 7; ::/0 dev d; "},
        {"VRF,prefix,port\nblue,::/0,a\n,::/0,b", "::/0 dev a vrf blue; "},
        {"::/0 dev a table 101 pref medium\nmulticast ff00::/8 dev a table 101\n"
         "::/0 dev b\nthrow ::/0 table 7",
         "::/0 dev a in 101; local ff00::/8 in 101; "},
        {"$ ip route show vrf red\nanycast 2001:db8:: dev a", "local 2001:db8::/128 in red; "},
        {"[{\"dst\":\"::/0\",\"dev\":\"a\"},{\"dst\":\"::/0\",\"dev\":\"b\",\"table\":\"101\"}]",
         "::/0 dev b in 101; "},
        {"C>* ::/0 is directly connected, a\nVRF red:\nC>* ::/0 is directly connected, b",
         "::/0 dev b in red; "},
        {"{\"red\":{\"::/0\":[{\"selected\":true,\"installed\":true,\"table\":101,"
         "\"nexthops\":[{\"fib\":true,\"interfaceName\":\"a\"}]}]}}",
         "::/0 dev a in red; "},
        {"{\"::/"
         "0\":[{\"selected\":true,\"vrfId\":7,\"nexthops\":[{\"fib\":true,\"interfaceName\":\"a\"}]"
         "}]}\n"
         "r1# show ipv6 route vrf red json\n"
         "{\"::/"
         "0\":[{\"selected\":true,\"vrfId\":8,\"nexthops\":[{\"fib\":true,\"interfaceName\":\"b\"}]"
         "}]}",
         "::/0 dev b in red; "},
        {"Table red:\n::/0 unicast [s1 10:00] * (200)\n dev a", "::/0 dev a in red; "},
        {"Routing Table: red\nGateway of last resort is not set\n"
         "C 192.0.2.0/24 is directly connected, a\nS 10.0.0.0/8 [1/0] via 192.0.2.7",
         "192.0.2.0/24 dev a in red; 10.0.0.0/8 via 192.0.2.7 dev a in red; "},
        {"IP Route Table for VRF \"red\"\n::/0, ubest/mbest: 1/0\n *via ::1, a, [1/0], 1d, static",
         "::/0 via ::1 dev a in red; "},
        {"r1#show ip cef vrf red\nPrefix Next Hop Interface\n::/0 attached a",
         "::/0 dev a in red; "},
        {"red.inet6.0: 1 destinations, 1 routes\n::/0 *[Static/5] 00:01:30\n > via a",
         "::/0 dev a in red; "},
        {"set routing-instances red routing-options rib red.inet6.0 static route ::/0 discard",
         "blackhole ::/0 metric 5 in red; "},
        /* A gateway is found in its own VRF, though another has the same network. */
        {"interface a\n ip address 192.0.2.1/25\ninterface b\n vrf forwarding red\n"
         " ip address 192.0.2.0/24\nip route vrf red 10.0.0.0/8 192.0.2.7",
         "10.0.0.0/8 via 192.0.2.7 dev b metric 1 in red; 192.0.2.0/24 dev b in red; "},
        {"ip link add red type vrf table 101\nip link set a master br0\nip link set dev b master "
         "red\n"
         "ip a add 192.0.2.0/25 dev a\nip a add 192.0.2.0/24 dev b\n"
         "ip route add vrf red 10.0.0.0/8 via 192.0.2.7",
         "192.0.2.0/24 dev b in red; 10.0.0.0/8 via 192.0.2.7 dev b in red; "},
        {"VRF red:\nS>* ::/0 [1/0] via ::1, a, label 17", "in:2: \"label\" is not supported"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        const char *result =
            read_with((struct sf_route_reading){.takes_table = takes_red}, cases[i][0]);
        size_t size = strlen(cases[i][1]) + (strncmp(cases[i][1], "in:", 3) != 0);
        if (strncmp(result, cases[i][1], size) != 0)
            fail_msg("%s gave: %s", cases[i][0], result);
    }
}

static void what_is_unclear_is_refused_with_its_line_and_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"S>* 10.0.0.0/8 [1/0] via 192.0.2.7, a, label 17", "in:1: \"label\" is not supported"},
        {"C>* ::/0 is directly connected, a\nS>* 10.0.0.1/8 [1/0] via ::1, a",
         "in:2: \"10.0.0.1/8"},
        {"C>* ::/0 is directly connected, a\n% Out of memory", "in:2: \"% Out of memory\" has"},
        {"VRF red:\nC>* ::/0 is directly connected, a", "the routes are all in \"red\""},
        {"VRF red:\nC>* ::/0 is directly connected, a", "say --vrf red"},
        {"{\"::/0\":[{\"selected\":true,\"nexthops\":[{\"interfaceName\":\"a\"}]}]}",
         "no route that the router has installed"},
        {"Destination/Mask Proto Pre Cost NextHop Interface\n10.0.0.0/8 OSPF 10 2 192.0.2.7 GE0/1",
         "in: this is a format that we do not read: it seems to be Huawei's"},
        {"Codes: K - kernel, C - connected\nRouting table for VRF=0", "it seems to be FortiOS's"},
        {"set interfaces ethernet eth0 address 192.0.2.1/24", "it seems to be VyOS's"},
        {"Some Vendor's Table\n", "this is a format that we do not read"},
        {"Destination Gateway Genmask Flags Iface\nlocalnet * 255.0.0.0 U a", "with `route -n`"},
        {"::/0 1 table 7", "in:1: there is only the main table, not \"7\""},
        {"B>q ::/0 [20/0] via fe80::1, a", "no route that the router has installed"},
        {"{\"::/0\":[\n{\"selected\":true,\"nexthops\":[{\"fib\":true,\"labels\":[17]}]}]}",
         "in:2: \"labels\" is not supported"},
        {"{\"::/0\":[\n{\"selected\":true", "in:2: the JSON is cut short"},
        {"{\"::/0\":[{\"a\":1 \"b\":2}]}", "in:1: bad JSON"},
        {"[{\"dst\":\"::/0\",\"dev\":null}]", "in:1: a value must be a string or a whole number"},
        {"BIRD 2.0.12 ready.\n::/0 unicast [s1 10:00] * (200)", "in:2: ::/0 has no next hop"},
        {"::/0 unicast [s1 10:00] * (200)\n via fe80::1 on a mpls 9", "in:2: \"mpls\" is not"},
        {"GW=192.0.2.7\nip route add default via $GW", "in:2: only a shell can tell"},
        {"if true; then\nip route add default dev a\nfi", "in:1: it is unclear what \"if\""},
        {"ip route add ::/0 dev a || ip route add ::/0 dev b", "in:1: only a shell can tell"},
        {"ip route add ::/0 dev a\nip route flush dev a", "in:2: \"route flush\" is not followed"},
        {"ip route add ::/0 dev a\nip -n r2 route add ::1 dev a", "in:2: \"-n\" has no clear"},
        {"ip -4 route add ::/0 dev a", "in:1: the command is for IPv4"},
        {"::/0 1\n$ ip route add ::1 dev a", "in:2: \"ip route add ::1 dev a\" is of another"},
        {"ip route 10.0.0.0 0.255.255.255 Gi0/1", "in:1: \"0.255.255.255\" is not a netmask"},
        {"ip route 10.0.0.0 255.0.0.0", "in:1: the next hop has neither"},
        {"ip route 10.0.0.0 255.0.0.0 Gi0/1 dhcp", "in:1: the gateway comes from DHCP"},
        {"ip route 10.0.0.0 255.0.0.0 Vlan 10", "in:1: write the port \"Vlan 10\" as one word"},
        {"ip route 10.0.0.0/8 ens1 256", "in:1: the distance must be"},
        {"ip route 10.0.0.0/8 ens1\nip route 10.0.0.0/8 Null0",
         "in:2: 10.0.0.0/8 has paths of one"},
        {"ip route 10.0.0.0/8 192.0.2.7 metric 5", "in:1: \"metric\" has no clear meaning"},
        {"ip route 10.0.0.0/8 ens1\nip route ten ens1", "in:2: \"ip route ten ens1\" is not a"},
        {"ip route 10.0.0.0/8 ens1\nrouter static", "in:2: \"router static\" is not a"},
        {"ip route 10.0.0.0/8 ens1\n10.1.0.0/16 ens2", "in:2: \"10.1.0.0/16 ens2\" is of another"},
        {"ip route 10.0.0.0/8 ens1\nbanner motd ^C\nhello", "a banner is not closed"},
        {" 10.0.0.0/24 is subnetted\nC 11.0.0.0 is directly connected, a", "in:2: 11.0.0.0 has no"},
        {"O 10.0.0.0/8 is possibly down,", "in:1: \"O 10.0.0.0/8 is possibly down,\" has no clear"},
        {"Prefix  Next Hop  Interface\n10.0.0.0/8  punt", "in:2: \"punt\" has no clear meaning"},
        {"::/0 *[Static/5] 00:01:30\n > to fe80::1 via a, Push 17", "in:2: \"Push\" is not"},
        {"routing-options {\n static {", "a brace or comment is not closed"},
        {"routing-options {\n static { route ::/0 discard; }", "in:2: this is not as Junos prints"},
        {"set routing-options static route ::/0 next-table a", "in:1: \"a\" is not a table of"},
        {"set system a\nset routing-options static route ::/0 lsp-next-hop a\nset system b",
         "in:2: \"lsp-next-hop\" has no clear"},
        {"set system a\nedit routing-options\nset static route ::/0 discard",
         "in:2: \"edit\" is not"},
        {"; IP-ASN32-DAT file\n10.0.0.0/8 64500", "in:2: this is a list of prefixes and AS"},
        {"10.0.0.0 8 64500", "--spread"},
        {"10.0.0.0/8 1 metric 1.55E+01", "in:1: the metric must be a whole number"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        const char *result = read_as(false, 0, cases[i][0]);
        if (!strstr(result, cases[i][1]))
            fail_msg("%s gave: %s", cases[i][0], result);
    }
}

/* `first`, then `count` lines, each given its number and the next. */
static void expect_limit(const char *first, const char *line, unsigned count, const char *cause)
{
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    fputs(first, out);
    for (unsigned i = 1; i <= count; i++)
        fprintf(out, line, i, i + 1);
    fclose(out);
    const char *result = read_as(false, 0, text);
    if (!strstr(result, cause))
        fail_msg("%s gave: %s", first, result);
    free(text);
}

static void limits_hold_in_every_format(void **state)
{
    (void)state;
    const char *hops = "at most 64 next hops";
    expect_limit("S> ::/0 [1/0] via ::1 (recursive)\n", " * via fe80::%x, a\n", 65, hops);
    expect_limit("::/0 unicast [s1 10:00] * (200)\n", " via fe80::%x on a\n", 65, hops);
    expect_limit("S ::/0 [1/0]\n", " via fe80::%x, a\n", 65, hops);
    expect_limit("::/0, ubest/mbest: 65/0\n", " *via fe80::%x, a, [1/0], 1d, static\n", 65, hops);
    expect_limit("Prefix Next Hop Interface\n::/0 ::1 a\n", " fe80::%x a\n", 64, hops);
    expect_limit("::/0 *[Static/5] 00:01:30\n", " > to fe80::%x via a\n", 65, hops);
    expect_limit("", "ipv6 route ::/0 fe80::%x a\n", 65, hops);
    expect_limit("", "set routing-options static route ::/0 next-hop ::%x\n", 65, hops);
    expect_limit("", "ip route add ::/0 dev a metric %u\n", 65, "at most 64 routes");
    expect_limit("ip route add ::/0 \\\n", " onlink \\\n", 10000, "too long");
    expect_limit("ip route 11.0.0.0/8 a\n", "ip route 10.0.0.%u/32 10.0.0.%u\n", 20, "behind more");
    expect_limit("frr version 8\n", "interface a%u\n shutdown\n", 65537, "65536 interfaces");
    expect_limit("system {\n", "a%u {\n", 32, "not as Junos prints");
    expect_limit("", "ip route 10.0.0.0/8 192.0.2.7 nexthop-vrf v%u\nno ip route 10.0.0.0/8\n",
                 1025, "1024 VRFs");
    expect_limit("{\"::/0\":[{\"a\":", "[", 100, "nested too deeply");
    expect_limit("{\"::/0\":[{", "\"a\":%u,", 10000, "too long");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(samples_give_their_routes_however_they_were_saved),
        cmocka_unit_test(small_files_give_their_routes),
        cmocka_unit_test(real_routers_habits_are_followed),
        cmocka_unit_test(routes_carry_the_table_that_their_file_names),
        cmocka_unit_test(what_is_unclear_is_refused_with_its_line_and_cause),
        cmocka_unit_test(limits_hold_in_every_format),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
