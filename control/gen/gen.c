#include "control/gen/gen.h"

#include <getopt.h>
#include <stdlib.h>

#include "control/base/text.h"
#include "control/gen/options.h"
#include "control/route_files/route.h"

#define MAX_ROUTES 100000000
#define MAX_PREFIXES 50000000
#define MAX_FAN_OUT 64

static const char usage[] =
    "Usage: sunflower gen routes [--hosts N] [--prefixes4 N] [--prefixes6 N] [--ports N]\n"
    "       sunflower gen trace --routes FILE... [--packets N] [--size BYTES] [--family 4|6]\n"
    "                           [--streams N [--video compressed|uncompressed]]\n"
    "       sunflower gen trace --streams N --multicast [--packets N] [--family 4|6] [--video "
    "KIND]\n"
    "       sunflower gen mroutes --streams N [--fan-out N] [--ports N] [--family 4|6]\n"
    "\n"
    "routes: distinct routes to unicast addresses. With no count given, 1,000 of each kind.\n"
    "  --hosts N       IPv4 host routes\n"
    "  --prefixes4 N   IPv4 prefixes, with the Internet's mix of lengths\n"
    "  --prefixes6 N   IPv6 prefixes, likewise\n"
    "  --ports N       use ports 0 to N-1 (default 64)\n"
    "\n"
    "trace: a pcap of UDP packets, each to a random address in a random route.\n"
    "  --routes FILE   any route file, with or without ports; may be repeated\n"
    "  --packets N     how many (default 100000)\n"
    "  --size BYTES    of each frame, without its FCS (default 64)\n"
    "  --family 4|6    use only these routes\n"
    "  --streams N     instead, N HD video streams, each to its own port where the routes\n"
    "                  allow; routes without ports count as dealt by --spread N\n"
    "  --video KIND    compressed: 8 Mbit/s of MPEG-TS in RTP (default)\n"
    "                  uncompressed: 1080p60 as in SMPTE ST 2110-20, 259,200 packets a\n"
    "                  second, of which the file keeps only the headers\n"
    "  --multicast     send each stream to a group, in IPv4 by default; no route is read\n"
    "\n"
    "mroutes: a configuration that forwards those multicast streams from the port \"in\".\n"
    "  --fan-out N     copy each stream to N ports (default 4)\n"
    "  --ports N       use ports 0 to N-1 (default 64)\n"
    "\n"
    "All:\n"
    "  --seed N        the same seed gives the same bytes (default 1)\n"
    "  --out FILE      write here, not to stdout\n";

static const struct option routes_flags[] = {
    {"hosts", required_argument, NULL, 'H'},
    {"prefixes4", required_argument, NULL, '4'},
    {"prefixes6", required_argument, NULL, '6'},
    {"ports", required_argument, NULL, 'P'},
    {"seed", required_argument, NULL, 's'},
    {"out", required_argument, NULL, 'o'},
    {"help", no_argument, NULL, 'h'},
    {0},
};

static const struct option trace_flags[] = {
    {"routes", required_argument, NULL, 'r'},
    {"packets", required_argument, NULL, 'p'},
    {"size", required_argument, NULL, 'z'},
    {"family", required_argument, NULL, 'f'},
    {"streams", required_argument, NULL, 'S'},
    {"video", required_argument, NULL, 'v'},
    {"seed", required_argument, NULL, 's'},
    {"out", required_argument, NULL, 'o'},
    {"multicast", no_argument, NULL, 'm'},
    {"help", no_argument, NULL, 'h'},
    {0},
};

static const struct option mroutes_flags[] = {
    {"streams", required_argument, NULL, 'S'}, {"fan-out", required_argument, NULL, 'F'},
    {"ports", required_argument, NULL, 'P'},   {"family", required_argument, NULL, 'f'},
    {"seed", required_argument, NULL, 's'},    {"out", required_argument, NULL, 'o'},
    {"help", no_argument, NULL, 'h'},          {0},
};

static const struct product {
    const char *name;
    const struct option *flags;
    bool (*make)(const struct sf_gen_options *options, struct sf_error *error);
} products[] = {
    {"routes", routes_flags, sf_gen_routes},
    {"trace", trace_flags, sf_gen_trace},
    {"mroutes", mroutes_flags, sf_gen_mroutes},
    {0},
};

enum {
    PLAIN_ARGUMENT = 1
}; /* as getopt returns it */

static bool set_option(struct sf_gen_options *options, int flag, const char *value,
                       struct sf_error *error)
{
    switch (flag) {
    case 'H':
        return sf_parse_number(value, "--hosts", 0, MAX_ROUTES, &options->hosts, error);
    case '4':
        return sf_parse_number(value, "--prefixes4", 0, MAX_PREFIXES, &options->prefixes4, error);
    case '6':
        return sf_parse_number(value, "--prefixes6", 0, MAX_PREFIXES, &options->prefixes6, error);
    case 'P':
        return sf_parse_number(value, "--ports", 1, UINT16_MAX, &options->ports, error);
    case 'p':
        return sf_parse_number(value, "--packets", 0, UINT32_MAX, &options->packets, error);
    case 'z':
        return sf_parse_number(value, "--size", 42, UINT16_MAX, &options->size, error);
    case 'S':
        return sf_parse_number(value, "--streams", 1, SF_MAX_SPREAD, &options->streams, error);
    case 'F':
        return sf_parse_number(value, "--fan-out", 1, MAX_FAN_OUT, &options->fan_out, error);
    case 'm':
        options->multicast = true;
        return true;
    case 'v':
        options->video = sf_video_named(value);
        return options->video ||
               sf_fail(error, "--video must be compressed or uncompressed, not \"%.40s\"", value);
    case 's':
        return sf_parse_number(value, "--seed", 0, UINT64_MAX, &options->seed, error);
    case 'f':
        options->family = strcmp(value, "4") == 0 ? SF_IPV4 : strcmp(value, "6") == 0 ? SF_IPV6 : 0;
        return options->family || sf_fail(error, "--family must be 4 or 6, not \"%.40s\"", value);
    case 'o':
        options->out = value;
        return true;
    default:
        if (flag == PLAIN_ARGUMENT && options->route_file_count == 0)
            return sf_fail(error, "unexpected \"%.60s\"; see sunflower gen --help", value);
        options->route_files[options->route_file_count++] = value;
        return true;
    }
}

static bool show_usage(void)
{
    fputs(usage, stdout);
    return true;
}

static bool run(int argc, char **argv, struct sf_gen_options *options, struct sf_error *error)
{
    const char *what = argc > 0 ? argv[0] : "";
    if (strcmp(what, "--help") == 0 || strcmp(what, "-h") == 0)
        return show_usage();
    const struct product *product = products;
    while (product->name && strcmp(what, product->name) != 0)
        product++;
    if (!product->name)
        return sf_fail(
            error, "gen makes \"routes\", \"mroutes\" or a \"trace\"; see sunflower gen --help");

    optind = 0;
    bool counted = false;
    for (int flag; (flag = getopt_long(argc, argv, "-:h", product->flags, NULL)) != -1;) {
        if (flag == 'h')
            return show_usage();
        if (flag == ':')
            return sf_fail(error, "%s needs a value", argv[optind - 1]);
        if (flag == '?')
            return sf_fail(error, "gen %s has no option \"%.60s\"; see sunflower gen --help", what,
                           argv[optind - 1]);
        if (!set_option(options, flag, optarg, error))
            return false;
        counted |= flag == 'H' || flag == '4' || flag == '6';
    }
    for (; optind < argc; optind++)
        if (!set_option(options, PLAIN_ARGUMENT, argv[optind], error))
            return false;

    if (!counted)
        options->hosts = options->prefixes4 = options->prefixes6 = 1000;
    return product->make(options, error);
}

int sf_gen_main(int argc, char **argv)
{
    struct sf_error error;
    struct sf_gen_options options = {
        .out = "-", .seed = 1, .ports = 64, .packets = 100000, .fan_out = 4};
    options.route_files = calloc((size_t)argc, sizeof(*options.route_files));
    bool done =
        options.route_files ? run(argc - 1, argv + 1, &options, &error) : sf_fail_memory(&error);
    free(options.route_files);
    return done ? SF_EXIT_OK : sf_exit_with(&error);
}
