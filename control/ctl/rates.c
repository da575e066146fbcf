#include "control/ctl/rates.h"

#include <stdlib.h>

#include "control/base/json.h"

#define FRAME_OVERHEAD 24 /* bytes of FCS, preamble and gap, which the counters leave out */

static double number(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static const char *name_of(const json_t *port)
{
    return json_string_value(json_object_get(port, "name"));
}

bool sf_stats_were_cleared(const json_t *before, const json_t *after)
{
    return number(before, "clears") != number(after, "clears");
}

static double count_drops(const json_t *port)
{
    static const char *const kept[] = {"local", "multicast", "not_ip"};
    double drops = number(port, "packets") - number(port, "forwarded") + number(port, "rx_missed");
    for (size_t i = 0; i < sizeof(kept) / sizeof(kept[0]); i++)
        drops -= number(json_object_get(port, "dropped"), kept[i]);
    return drops;
}

static json_t *rounded(double value)
{
    return sf_json_count(value > 0 ? (uint64_t)(value + 0.5) : 0);
}

/* `before` is NULL for a new port, whose counts are all of this interval. */
static json_t *rates_of(const json_t *before, const json_t *port, double seconds)
{
    static const struct direction {
        const char *packets, *bytes, *packet_rate, *bit_rate;
    } directions[] = {{"packets", "rx_bytes", "rx_pps", "rx_bps"},
                      {"tx_packets", "tx_bytes", "tx_pps", "tx_bps"}};
    if (number(port, "rx_bytes") < number(before, "rx_bytes") ||
        number(port, "tx_bytes") < number(before, "tx_bytes"))
        before = NULL; /* it was deleted, and added again */

    json_t *rates = json_pack("{s:s}", "name", name_of(port));
    double most_bits = 0, speed = number(port, "speed_mbps") * 1e6;
    for (const struct direction *way = directions; way < directions + 2; way++) {
        double packets = (number(port, way->packets) - number(before, way->packets)) / seconds;
        double bits = 8 * (number(port, way->bytes) - number(before, way->bytes)) / seconds;
        double wire_bits = bits + 8 * FRAME_OVERHEAD * packets;
        most_bits = wire_bits > most_bits ? wire_bits : most_bits;
        rates = sf_json_with(rates, way->packet_rate, rounded(packets));
        rates = sf_json_with(rates, way->bit_rate, rounded(bits));
    }
    json_t *description = json_object_get(port, "description");
    rates = sf_json_with(rates, "drop_pps",
                         rounded((count_drops(port) - count_drops(before)) / seconds));
    rates = sf_json_with(rates, "load", speed > 0 ? json_real(most_bits / speed) : json_null());
    return sf_json_with(rates, "description", description ? json_incref(description) : json_null());
}

struct ranked {
    json_t *rates;
    double bits;
    size_t place;
};

static int compare_ranks(const void *left, const void *right)
{
    const struct ranked *a = left, *b = right;
    if (a->bits != b->bits)
        return a->bits > b->bits ? -1 : 1;
    return a->place < b->place ? -1 : 1;
}

json_t *sf_port_rates(const json_t *before, const json_t *after, double seconds)
{
    const json_t *ports = json_object_get(after, "ports");
    size_t count = json_array_size(ports), index;
    struct ranked *ranks = calloc(count + 1, sizeof(*ranks));
    if (!ranks)
        return NULL;
    json_t *by_name = json_object(), *port;
    json_array_foreach(json_object_get(before, "ports"), index, port)
        by_name = sf_json_with(by_name, name_of(port), json_incref(port));
    json_array_foreach(ports, index, port) {
        json_t *rates = rates_of(json_object_get(by_name, name_of(port)), port, seconds);
        ranks[index] =
            (struct ranked){rates, number(rates, "rx_bps") + number(rates, "tx_bps"), index};
    }
    qsort(ranks, count, sizeof(*ranks), compare_ranks);

    json_t *sorted = by_name ? json_array() : NULL;
    for (size_t i = 0; i < count; i++)
        sorted = sf_json_appended(sorted, ranks[i].rates);
    json_decref(by_name);
    free(ranks);
    return sorted;
}
