#include "control/selftest/checks.h"

#include <rte_ethdev.h>

#include "control/base/text.h"
#include "control/publish/publish.h"
#include "control/selftest/exchange.h"

#define FRAMES_OF_A_KIND 8
#define FLOWS_FOR_A_QUEUE 16 /* a sound hash then leaves a queue out once in millions of runs */
#define JUMBO_MTU 9000
#define VRID 250

struct run {
    struct sf_bench *bench;
    struct sf_selftest_results *results;
    unsigned greeted;  /* as from sf_exchange_greetings */
    unsigned untagged; /* a bit for each end whose untagged frames arrive, and only once */
    unsigned tagged;   /* the same for tagged frames */
    bool jumbo_is_set; /* the user's MTU is over 1500 */
};

/* For `return conclude(SF_CHECK_PASSED, detail, ...)`. */
#define conclude(result, ...) (sf_error_set(__VA_ARGS__), (result))

/* Tries one port, or the direction that starts at it. */
typedef enum sf_check_result checker(struct run *run, unsigned end, struct sf_error *detail);

/* Readies both ports. Anything but a pass stands for both directions. */
typedef enum sf_check_result preparer(struct run *run, struct sf_error *detail);

static enum sf_check_result check_start(struct run *run, unsigned end, struct sf_error *detail)
{
    const char *absence = sf_interface_absence(run->bench->ports[end]);
    return absence ? conclude(SF_CHECK_FAILED, detail, "%s", absence) : SF_CHECK_PASSED;
}

static enum sf_check_result await_link(struct run *run, struct sf_error *detail)
{
    (void)detail;
    sf_bench_await_link(run->bench);
    return SF_CHECK_PASSED;
}

static enum sf_check_result check_link(struct run *run, unsigned end, struct sf_error *detail)
{
    if (sf_port_is_up(run->bench->ports[end]->shared))
        return SF_CHECK_PASSED;
    return conclude(SF_CHECK_FAILED, detail, "no link after %s",
                    sf_duration_text(run->bench->options->wait_ns).text);
}

static enum sf_check_result greet(struct run *run, struct sf_error *detail)
{
    (void)detail;
    run->greeted = sf_exchange_greetings(run->bench);
    return SF_CHECK_PASSED;
}

static enum sf_check_result check_cable(struct run *run, unsigned end, struct sf_error *detail)
{
    if (run->greeted >> end & 1)
        return SF_CHECK_PASSED;
    return conclude(SF_CHECK_FAILED, detail, "nothing arrived in %s",
                    sf_duration_text(run->bench->options->wait_ns).text);
}

static bool exchange(struct sf_bench *bench, struct sf_exchange *frames, const char *kind,
                     struct sf_error *detail)
{
    if (sf_exchange_run(bench, frames))
        return true;
    if (frames->repeated)
        return sf_fail(detail, "%s arrived more than once", kind);
    if (frames->damaged)
        return sf_fail(detail, "%u of %u %s arrived changed", frames->damaged, frames->count, kind);
    return sf_fail(detail, "%u of %u %s arrived", frames->intact, frames->count, kind);
}

static bool carries(struct sf_bench *bench, struct sf_interface *const *ports, unsigned from,
                    struct sf_test_frame model, const char *kind, struct sf_error *detail)
{
    struct sf_exchange frames = {.from = ports[from],
                                 .to = ports[!from],
                                 .model = model,
                                 .count = FRAMES_OF_A_KIND,
                                 .flows = FRAMES_OF_A_KIND};
    return exchange(bench, &frames, kind, detail);
}

static bool carries_both_families(struct sf_bench *bench, struct sf_interface *const *ports,
                                  unsigned from, unsigned size, struct sf_error *detail)
{
    for (unsigned i = 0; i < 2; i++) {
        enum sf_family family = i ? SF_IPV6 : SF_IPV4;
        struct sf_test_frame frame = sf_bench_frame(bench, from);
        frame.destination = sf_bench_address(!from, family);
        frame.size = size ? sizeof(struct sf_ethernet) + size : frame.size;
        char kind[64];
        const char *name = family == SF_IPV4 ? "IPv4" : "IPv6";
        if (size)
            snprintf(kind, sizeof(kind), "%s packets of %u bytes%s", name, size,
                     ports[from]->parent ? " with a tag" : "");
        else
            snprintf(kind, sizeof(kind), "short %s packets", name);
        if (!carries(bench, ports, from, frame, kind, detail))
            return false;
    }
    return true;
}

static enum sf_check_result check_unicast(struct sf_bench *bench, struct sf_interface *const *ports,
                                          unsigned from, struct sf_error *detail)
{
    unsigned longest = RTE_MIN(ports[from]->shared->mtu, (unsigned)SF_DEFAULT_MTU);
    return carries_both_families(bench, ports, from, 0, detail) &&
                   carries_both_families(bench, ports, from, longest, detail)
               ? SF_CHECK_PASSED
               : SF_CHECK_FAILED;
}

static enum sf_check_result check_untagged(struct run *run, unsigned from, struct sf_error *detail)
{
    enum sf_check_result result = check_unicast(run->bench, run->bench->ports, from, detail);
    run->untagged = (run->untagged & ~(1U << from)) | (result == SF_CHECK_PASSED) << from;
    return result;
}

struct group {
    const char *kind;
    enum sf_family family;
    uint8_t mac[SF_MAC_SIZE];
};

/* Filters go by the MAC address alone, so the IP address stays a documentation address. */
static bool carries_groups(struct sf_bench *bench, unsigned from, const struct group *groups,
                           struct sf_error *detail)
{
    for (; groups->kind; groups++) {
        struct sf_test_frame frame = sf_bench_frame(bench, from);
        frame.destination = sf_bench_address(!from, groups->family);
        memcpy(frame.to, groups->mac, SF_MAC_SIZE);
        if (!carries(bench, bench->ports, from, frame, groups->kind, detail))
            return false;
    }
    return true;
}

static enum sf_check_result check_discovery(struct run *run, unsigned from, struct sf_error *detail)
{
    struct sf_address own = sf_bench_address(!from, SF_IPV6);
    const struct group groups[] = {
        {"broadcasts", SF_IPV4, {0xff, 0xff, 0xff, 0xff, 0xff, 0xff}},
        {"frames for all IPv6 nodes", SF_IPV6, {0x33, 0x33, 0, 0, 0, 1}},
        {"frames for the port's solicited-node group",
         SF_IPV6,
         {0x33, 0x33, 0xff, own.bytes[13], own.bytes[14], own.bytes[15]}},
        {0},
    };
    return carries_groups(run->bench, from, groups, detail) ? SF_CHECK_PASSED : SF_CHECK_FAILED;
}

/* For frames that were lost: whether the receiver admits that it lacks the mode that they need. */
static enum sf_check_result blame_mode(struct run *run, unsigned end, int (*enable)(uint16_t),
                                       const char *mode, struct sf_error *detail)
{
    int cause = sf_driver_refusal(run->bench, end, enable);
    return cause ? conclude(SF_CHECK_UNSUPPORTED, detail, "%c refuses %s mode (%s)",
                            sf_end_name(end), mode, rte_strerror(cause))
                 : SF_CHECK_FAILED;
}

/* Not LLDP's group, which many NICs' firmware keeps for itself. */
static enum sf_check_result check_multicast(struct run *run, unsigned from, struct sf_error *detail)
{
    static const struct group groups[] = {
        {"frames for OSPF's group", SF_IPV4, {1, 0, 0x5e, 0, 0, 5}},
        {"frames for PIM's IPv6 group", SF_IPV6, {0x33, 0x33, 0, 0, 0, 0xd}},
        {"frames for IS-IS's group", SF_IPV4, {9, 0, 0x2b, 0, 0, 5}},
        {0},
    };
    if (carries_groups(run->bench, from, groups, detail))
        return SF_CHECK_PASSED;
    return blame_mode(run, !from, rte_eth_allmulticast_enable, "all-multicast", detail);
}

/* Sends each flow twice. A worker stands for its queue. */
static enum sf_check_result check_rss(struct run *run, unsigned from, struct sf_error *detail)
{
    struct sf_bench *bench = run->bench;
    unsigned queues = sf_bench_device(bench, !from)->status.queue_count;
    if (run->results->workers < 2)
        return conclude(SF_CHECK_NOT_RUN, detail, "it needs two workers: add --workers 2");
    if (queues < 2)
        return conclude(SF_CHECK_UNSUPPORTED, detail, "%c has one receive queue",
                        sf_end_name(!from));
    unsigned flows = FLOWS_FOR_A_QUEUE * RTE_MAX(queues, 4U);
    static_assert(2 * FLOWS_FOR_A_QUEUE * SF_MAX_WORKERS <= SF_MOST_EXCHANGED, "room for all");
    struct sf_exchange frames = {.from = bench->ports[from],
                                 .to = bench->ports[!from],
                                 .model = sf_bench_frame(bench, from),
                                 .count = 2 * flows,
                                 .flows = flows};
    if (!exchange(bench, &frames, "frames of many flows", detail))
        return SF_CHECK_FAILED;
    uint64_t workers = 0;
    unsigned split = 0;
    for (unsigned flow = 0; flow < flows; flow++) {
        workers |= UINT64_C(1) << frames.workers[flow];
        split += frames.workers[flow] != frames.workers[flows + flow];
    }
    if (split)
        return conclude(SF_CHECK_FAILED, detail, "%u of %u flows came in on two queues", split,
                        flows);
    unsigned used = __builtin_popcountll(workers);
    return conclude(used == queues ? SF_CHECK_PASSED : SF_CHECK_FAILED, detail,
                    "%u flows reached %u of %u queues", flows, used, queues);
}

static enum sf_check_result check_virtual_mac(struct run *run, unsigned from,
                                              struct sf_error *detail)
{
    struct sf_bench *bench = run->bench;
    struct sf_interface *master = bench->ports[!from];
    const uint8_t virtual_mac[SF_MAC_SIZE] = {0, 0, 0x5e, 0, 1, VRID + from};
    struct sf_test_frame request = sf_bench_frame(bench, from),
                         reply = sf_bench_frame(bench, !from);
    memcpy(request.to, virtual_mac, SF_MAC_SIZE);
    memcpy(reply.from, virtual_mac, SF_MAC_SIZE);

    sf_publish_virtual_router(master->engine, master->number, SF_IPV4, VRID + from, true);
    sf_interface_want_other_macs(master, true);
    sf_bench_settle(bench);
    enum sf_check_result result = SF_CHECK_PASSED;
    if (!carries(bench, bench->ports, from, request, "frames for a virtual MAC address", detail))
        result = blame_mode(run, !from, rte_eth_promiscuous_enable, "promiscuous", detail);
    else if (run->untagged >> !from & 1 &&
             !carries(bench, bench->ports, !from, reply, "replies from that address", detail))
        result = SF_CHECK_FAILED;
    sf_interface_want_other_macs(master, false);
    sf_publish_virtual_router(master->engine, master->number, SF_IPV4, VRID + from, false);
    sf_bench_settle(bench);
    return result;
}

static enum sf_check_result judge_loop(const struct sf_loop_result *loop, struct sf_error *detail)
{
    if (loop->lost)
        return conclude(SF_CHECK_FAILED, detail, "%s lost after %s forwarded",
                        sf_count_text(loop->lost).text, sf_count_text(loop->forwarded).text);
    return loop->forwarded ? SF_CHECK_PASSED
                           : conclude(SF_CHECK_FAILED, detail, "no frame was forwarded");
}

static enum sf_check_result check_rate(struct run *run, unsigned from, struct sf_error *detail)
{
    struct sf_loop_result *rate = &run->results->rates[from];
    if (!sf_loop_rate(run->bench, from, rate, detail) ||
        judge_loop(rate, detail) != SF_CHECK_PASSED)
        return SF_CHECK_FAILED;
    char overflow[96] = "";
    if (rate->overflowed)
        snprintf(overflow, sizeof(overflow), "; %s met a full ring",
                 sf_count_text(rate->overflowed).text);
    return conclude(SF_CHECK_PASSED, detail, "%s packets a second%s",
                    sf_count_text(sf_packets_a_second(rate)).text, overflow);
}

static enum sf_check_result check_time(struct run *run, unsigned from, struct sf_error *detail)
{
    struct sf_histogram *times = &run->results->times[from];
    struct sf_loop_result loop;
    if (!sf_loop_time(run->bench, from, &loop, times, detail) ||
        judge_loop(&loop, detail) != SF_CHECK_PASSED)
        return SF_CHECK_FAILED;
    uint64_t rounds = sf_histogram_count(times), over = sf_counter_read(&times->over_budget);
    bool met = rounds > 0 && 100.0 * (double)(rounds - over) >= SF_JUDGED_PERCENT * (double)rounds;
    return conclude(met ? SF_CHECK_PASSED : SF_CHECK_FAILED, detail,
                    "median %s, p99.9 %s, max %s; %s of %s over %s",
                    sf_duration_text(sf_histogram_percentile(times, 50)).text,
                    sf_duration_text(sf_histogram_percentile(times, SF_JUDGED_PERCENT)).text,
                    sf_duration_text(sf_counter_read(&times->max_ns)).text,
                    sf_count_text(over).text, sf_count_text(rounds).text,
                    sf_duration_text(run->bench->options->budget_ns).text);
}

static enum sf_check_result add_vlans(struct run *run, struct sf_error *detail)
{
    struct sf_bench *bench = run->bench;
    for (unsigned end = 0; end < SF_ENDS; end++) {
        char name[16];
        snprintf(name, sizeof(name), "%c.%d", sf_end_name(end), SF_TEST_VLAN);
        if (!sf_bench_command(bench, detail, "port add %s link %c vlan %d", name, sf_end_name(end),
                              SF_TEST_VLAN))
            return SF_CHECK_FAILED;
        bench->vlan_ports[end] = sf_ports_find(&bench->router->ports, name);
    }
    sf_bench_settle(bench);
    return SF_CHECK_PASSED;
}

static enum sf_check_result check_tagged(struct run *run, unsigned from, struct sf_error *detail)
{
    enum sf_check_result result = check_unicast(run->bench, run->bench->vlan_ports, from, detail);
    run->tagged |= (result == SF_CHECK_PASSED) << from;
    return result;
}

static enum sf_check_result raise_mtu(struct run *run, struct sf_error *detail)
{
    struct sf_bench *bench = run->bench;
    if (run->jumbo_is_set)
        return SF_CHECK_PASSED;
    for (unsigned end = 0; end < SF_ENDS; end++) {
        if (sf_bench_command(bench, detail, "port set %c mtu %d", sf_end_name(end), JUMBO_MTU))
            continue;
        sf_error_locate(detail, "%c", sf_end_name(end));
        bool lacks_memory = strstr(detail->message, "packet buffers");
        return lacks_memory ? SF_CHECK_NOT_RUN : SF_CHECK_UNSUPPORTED;
    }
    if (!sf_bench_await_link(bench) || !sf_exchange_greetings(bench))
        return conclude(SF_CHECK_FAILED, detail, "the link did not come back with an MTU of %d",
                        JUMBO_MTU);
    return SF_CHECK_PASSED;
}

static enum sf_check_result check_jumbo(struct run *run, unsigned from, struct sf_error *detail)
{
    struct sf_bench *bench = run->bench;
    unsigned mtu = bench->ports[from]->shared->mtu;
    bool tags_arrive = run->tagged >> from & 1;
    if (!carries_both_families(bench, bench->ports, from, mtu, detail) ||
        (tags_arrive && !carries_both_families(bench, bench->vlan_ports, from, mtu, detail)))
        return SF_CHECK_FAILED;
    return conclude(SF_CHECK_PASSED, detail, "MTU %u", mtu);
}

enum traits {
    BY_PORT = 1,
    ENDS_THE_TEST = 2, /* if it fails */
    NEEDS_UNTAGGED = 4,
};

/* The order matters. A VLAN in the filter and a larger MTU each change how a NIC receives, so what
 * a plain port needs is tried before either. */
static const struct check {
    const char *name;
    preparer *prepare;
    checker *check;
    unsigned traits;
    const char *meaning;
} checks[] = {
    {"start", NULL, check_start, BY_PORT | ENDS_THE_TEST,
     "The router cannot use the device. `sunflower check` and DPDK's messages may say more."},
    {"link", await_link, check_link, BY_PORT | ENDS_THE_TEST,
     "Join the two ports with a cable. If they are joined, check the modules, and add a setting "
     "such as `speed 25g fec rs`, or a longer --wait."},
    {"cable", greet, check_cable, ENDS_THE_TEST,
     "Both links are up, but frames do not cross. The ports are probably not joined to each "
     "other."},
    {"untagged", NULL, check_untagged, 0,
     "A plain port would lose traffic. If only long packets fail, a device or the cable has too "
     "small an MTU. If none arrive, the receiver's address or VLAN filter drops them."},
    {"broadcast", NULL, check_discovery, 0,
     "ARP or IPv6 neighbour discovery would fail, so neighbours could not find the router."},
    {"multicast", NULL, check_multicast, 0,
     "The receiver accepted all-multicast mode and ignores it, so routing protocols may hear "
     "nothing. A VF needs `ip link set PF vf N trust on` on its host."},
    {"rss", NULL, check_rss, NEEDS_UNTAGGED,
     "More workers would not share the load, or would reorder a flow. Use one worker."},
    {"virtual_mac", NULL, check_virtual_mac, NEEDS_UNTAGGED,
     "A VRRP master would lose traffic. A VF needs `ip link set PF vf N trust on spoofchk off` on "
     "its host."},
    {"rate", NULL, check_rate, NEEDS_UNTAGGED,
     "Frames vanish under load, though no ring was full. Suspect the cable, the modules or FEC, "
     "and see the ports' error counts."},
    {"time", NULL, check_time, NEEDS_UNTAGGED,
     "The budget was missed, or the frame was lost. A high median is the devices' own: virtual "
     "ones are slow. A high tail is the host's: isolate the workers' CPUs, name them with -l, and "
     "run `sunflower check`."},
    {"tagged", add_vlans, check_tagged, 0,
     "VLAN ports would lose traffic. If only long packets fail, the device leaves no room for the "
     "tag. Otherwise a VLAN filter drops them; a VF must have no port VLAN on its host."},
    {"native_vlan", NULL, check_untagged, NEEDS_UNTAGGED,
     "Adding a VLAN port would cut off the untagged traffic of its link."},
    {"jumbo", raise_mtu, check_jumbo, NEEDS_UNTAGGED,
     "The devices accepted the MTU, but frames of that size do not cross. On a VF, raise the PF's "
     "MTU. Otherwise keep to 1500, or try a smaller `mtu`."},
};

static_assert(RTE_DIM(checks) <= SF_MOST_CHECKS, "there is a row for each");

static struct sf_check_outcome try_end(struct run *run, const struct check *check, unsigned end)
{
    struct sf_check_outcome outcome = {0};
    if (check->traits & NEEDS_UNTAGGED && !(run->untagged >> end & 1))
        sf_error_set(&outcome.detail, "it needs untagged frames");
    else
        outcome.result = check->check(run, end, &outcome.detail);
    return outcome;
}

static void note_ports(struct run *run)
{
    for (unsigned end = 0; end < SF_ENDS; end++) {
        struct sf_port_findings *port = &run->results->ports[end];
        port->facts = sf_driver_describe(run->bench, end);
        const struct sf_open_device *device = sf_bench_device(run->bench, end);
        port->started = device->status.state == SF_DEVICE_RUNNING;
        port->link_up = device->link_up;
        port->speed = device->speed;
        port->queues = device->status.queue_count;
        port->mtu = run->bench->ports[end]->shared->mtu;
    }
}

/* A module takes a while to read, and is read afresh when its device restarts. */
static void note_modules(struct run *run)
{
    for (unsigned end = 0; end < SF_ENDS; end++) {
        const struct sf_module *module = &sf_device_facts(sf_bench_device(run->bench, end))->module;
        if (module->type)
            run->results->ports[end].module = *module;
    }
}

/* False if the test cannot go on. */
static bool try_check(struct run *run, const struct check *check, struct sf_check_row *row)
{
    struct sf_bench *bench = run->bench;
    struct sf_check_outcome ready = {.result = SF_CHECK_PASSED};
    if (check->prepare && (run->untagged || !(check->traits & NEEDS_UNTAGGED)))
        ready.result = check->prepare(run, &ready.detail);
    bool failed = false;
    for (unsigned end = 0; end < SF_ENDS; end++) {
        row->outcomes[end] = ready.result == SF_CHECK_PASSED ? try_end(run, check, end) : ready;
        failed |= row->outcomes[end].result == SF_CHECK_FAILED;
    }
    if (failed && !(check->traits & BY_PORT) && !sf_bench_has_link(bench)) {
        row->meaning = "The link went down during this check. Suspect the cable or the modules, "
                       "and see the log.";
        return false;
    }
    return !failed || !(check->traits & ENDS_THE_TEST);
}

void sf_selftest_run_checks(struct sf_bench *bench, struct sf_selftest_results *results)
{
    struct run run = {bench, results,
                      .jumbo_is_set = bench->ports[0]->shared->mtu > SF_DEFAULT_MTU};
    results->workers = bench->router->engine->worker_count;
    results->huge_pages = rte_eal_has_hugepages();
    results->physical_addresses = rte_eal_iova_mode() == RTE_IOVA_PA;
    bool goes_on = true;
    for (const struct check *check = checks; goes_on && check < checks + RTE_DIM(checks); check++) {
        struct sf_check_row *row = &results->rows[results->row_count];
        *row = (struct sf_check_row){
            .name = check->name, .meaning = check->meaning, .is_by_port = check->traits & BY_PORT};
        goes_on = try_check(&run, check, row) && !bench->interrupted;
        results->row_count += !bench->interrupted; /* half a check shows nothing */
        if (check->traits & ENDS_THE_TEST)
            note_ports(&run);
        note_modules(&run);
    }
    results->interrupted = bench->interrupted;
    for (unsigned end = 0; end < SF_ENDS; end++)
        results->ports[end].stats = sf_device_stats(sf_bench_device(bench, end));
}
