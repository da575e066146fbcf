#include "control/commands/sflow_words.h"

#include <arpa/inet.h>

#include "control/commands/handlers.h"
#include "control/route_files/address.h"
#include "control/router/addresses.h"

#define MOST_RATE (1U << 30)
#define MOST_INTERVAL 86400

static bool is_host(const struct sf_address *address)
{
    static const uint8_t unspecified[sizeof(address->bytes)];
    bool is_ipv4 = address->family == SF_IPV4;
    return memcmp(address->bytes, unspecified, is_ipv4 ? 4 : sizeof(unspecified)) != 0 &&
           address->bytes[0] < (is_ipv4 ? 224 : 0xff);
}

static bool parse_host(const char *text, struct sf_address *address, struct sf_error *error)
{
    return sf_parse_address(text, address, error) &&
           (is_host(address) || sf_fail(error, "%s is not the address of one host", text));
}

static bool parse_collector(const char *text, struct sf_sflow_settings *settings,
                            struct sf_error *error)
{
    bool has_brackets = *text == '[';
    const char *start = text + has_brackets, *end = strchrnul(start, has_brackets ? ']' : ':');
    const char *rest = end + (*end == ']');
    char address[INET6_ADDRSTRLEN];
    if ((has_brackets && !*end) || (*rest && (*rest != ':' || strchr(rest + 1, ':'))) ||
        end - start >= (ptrdiff_t)sizeof(address))
        return sf_fail(error, "\"%.60s\" is not like 192.0.2.1:6343 or [2001:db8::1]:6343", text);
    *(char *)mempcpy(address, start, end - start) = '\0';

    uint64_t port = SF_SFLOW_DEFAULT_PORT;
    if (!parse_host(address, &settings->collector, error) ||
        (*rest && !sf_parse_number(rest + 1, "the collector's port", 1, UINT16_MAX, &port, error)))
        return false;
    settings->port = port;
    return !sf_address_is_link_local(&settings->collector) ||
           sf_fail(error, "a collector cannot have a link-local address");
}

static bool parse_interval(const char *text, uint32_t *seconds, struct sf_error *error)
{
    uint64_t ns;
    if (!sf_parse_duration(text, "interval", &ns, error))
        return false;
    *seconds = ns / 1'000'000'000;
    return (ns % 1'000'000'000 == 0 && ns / 1'000'000'000 <= MOST_INTERVAL) ||
           sf_fail(error, "the interval is a whole number of seconds, from 1s to %ds",
                   MOST_INTERVAL);
}

bool sf_parse_sflow(const struct sf_request *request, struct sf_sflow_settings *settings,
                    struct sf_error *error)
{
    struct sf_keyword given[] = {{"collector", .required = true},
                                 {"rate", .required = true},
                                 {.name = "interval"},
                                 {.name = "agent"},
                                 {}};
    *settings = (struct sf_sflow_settings){.interval = SF_SFLOW_DEFAULT_INTERVAL};
    uint64_t rate;
    if (!sf_take_keywords(request, 0, given, error) ||
        !parse_collector(given[0].value, settings, error) ||
        !sf_parse_number(given[1].value, "rate", 1, MOST_RATE, &rate, error))
        return false;
    settings->rate = rate;
    return (!given[2].value || parse_interval(given[2].value, &settings->interval, error)) &&
           (!given[3].value || parse_host(given[3].value, &settings->agent, error));
}

struct sf_short_text sf_collector_text(const struct sf_sflow_settings *settings)
{
    struct sf_short_text collector;
    snprintf(collector.text, sizeof(collector.text),
             settings->collector.family == SF_IPV6 ? "[%.45s]:%u" : "%.45s:%u",
             sf_address_text(&settings->collector).text, settings->port);
    return collector;
}

void sf_print_sflow(FILE *out, const struct sf_sflow_settings *settings)
{
    if (!out)
        return;
    if (settings->collector.family == SF_NO_FAMILY) {
        fputs("sflow del", out);
        return;
    }
    fprintf(out, "sflow set collector %s rate %u", sf_collector_text(settings).text,
            settings->rate);
    if (settings->interval != SF_SFLOW_DEFAULT_INTERVAL)
        fprintf(out, " interval %us", settings->interval);
    if (settings->agent.family != SF_NO_FAMILY)
        fprintf(out, " agent %s", sf_address_text(&settings->agent).text);
}
