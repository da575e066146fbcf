#include "control/ctl/top.h"

#include <limits.h>
#include <stdarg.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#include "control/base/json.h"
#include "control/base/text.h"
#include "control/base/wall_clock.h"
#include "control/ctl/interrupt.h"
#include "control/ctl/rates.h"
#include "control/route_files/route.h"
#include "control/route_files/words.h"

#define LEAST_INTERVAL_MS 100
#define MOST_INTERVAL_MS 3'600'000
#define HOME_AND_CLEAR "\033[H\033[J"

bool sf_top_parse(const char *line, struct sf_top_options *options, struct sf_error *error)
{
    char copy[SF_MAX_COMMAND], *arguments[SF_MAX_ROUTE_WORDS];
    snprintf(copy, sizeof(copy), "%s", line);
    int count = sf_split_words(copy, arguments, SF_MAX_ROUTE_WORDS, error);
    uint64_t interval_ns = 1'000'000'000, rounds = 0;
    for (int i = 1; i < count; i += 2) {
        bool is_interval = sf_word_is(arguments[i], "interval");
        if (i + 1 == count || (!is_interval && !sf_word_is(arguments[i], "count")))
            return sf_fail_usage(&sf_commands[SF_TOP_COMMAND], error);
        if (is_interval ? !sf_parse_duration(arguments[i + 1], "interval", &interval_ns, error)
                        : !sf_parse_number(arguments[i + 1], "count", 1, LONG_MAX, &rounds, error))
            return false;
    }
    *options = (struct sf_top_options){interval_ns / 1'000'000, rounds};
    return (options->interval_ms >= LEAST_INTERVAL_MS &&
            options->interval_ms <= MOST_INTERVAL_MS) ||
           sf_fail(error, "the interval is from 100ms to 60min");
}

static double now_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

struct reply_reader {
    int fd;
    bool has_ended;
};

static size_t read_reply(void *bytes, size_t room, void *context)
{
    struct reply_reader *reader = context;
    ssize_t got = reader->has_ended ? 0 : read(reader->fd, bytes, room);
    reader->has_ended = got <= 0 || ((const char *)bytes)[got - 1] == '\n';
    return got > 0 ? got : 0;
}

static json_t *ask(struct sf_connection *connection, const char *command, struct sf_error *error)
{
    bool json = connection->json;
    connection->json = true;
    json_t *reply = NULL;
    if (sf_connection_ask(connection, command, error)) {
        reply =
            json_load_callback(read_reply, &(struct reply_reader){.fd = connection->fd}, 0, NULL);
        sf_connection_conclude(connection, "ok\n");
    }
    connection->json = json;
    if (json_is_true(json_object_get(reply, "ok")))
        return reply;
    const char *refusal = json_string_value(json_object_get(reply, "error"));
    sf_error_set(error, "%s", refusal ? refusal : "the daemon closed the connection");
    json_decref(reply);
    return NULL;
}

/* "812", "14.9 M". */
static struct sf_short_text rate_text(const json_t *rates, const char *key)
{
    double rate = json_number_value(json_object_get(rates, key));
    const char *prefix = " kMGT";
    for (; rate >= 999.5 && prefix[1]; prefix++)
        rate /= 1000;
    struct sf_short_text text;
    int decimals = *prefix == ' ' || rate >= 99.95 ? 0 : rate >= 9.995 ? 1 : 2;
    snprintf(text.text, sizeof(text.text), *prefix == ' ' ? "%.*f" : "%.*f%c", decimals, rate,
             *prefix);
    return text;
}

/* The rows and columns that may be printed. */
struct screen {
    unsigned rows, columns;
};

SF_PRINTF(2) static void print_line(struct screen *screen, const char *format, ...)
{
    char line[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof(line), format, arguments);
    va_end(arguments);
    sf_make_printable(line);
    size_t length = 0;
    for (unsigned width = 0; line[length]; length++) {
        bool starts_character = (line[length] & 0xc0) != 0x80;
        if (starts_character && width++ == screen->columns)
            break;
    }
    while (length > 0 && line[length - 1] == ' ')
        length--;
    if (screen->rows > 0)
        printf("%.*s\n", (int)length, line);
    screen->rows -= screen->rows > 0;
}

static void print_heading(struct screen *screen, const json_t *frame)
{
    char workers[768] = "";
    size_t index, length = 0;
    const json_t *worker;
    json_array_foreach(json_object_get(frame, "workers"), index, worker) {
        if (length < sizeof(workers))
            length += snprintf(workers + length, sizeof(workers) - length, " %.0f%%%s",
                               100 * json_number_value(json_object_get(worker, "busy")),
                               json_is_true(json_object_get(worker, "behind")) ? " (behind)" : "");
    }
    print_line(screen, "%s  workers busy:%s", json_string_value(json_object_get(frame, "time")),
               workers);
}

static void print_table(const json_t *frame)
{
    struct screen screen = {UINT_MAX, UINT_MAX};
    struct winsize size = {};
    bool is_terminal = isatty(STDOUT_FILENO);
    if (is_terminal && ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_row > 0)
        screen = (struct screen){size.ws_row - 1, size.ws_col};
    fputs(is_terminal ? HOME_AND_CLEAR : "", stdout);
    print_heading(&screen, frame);

    const json_t *ports = json_object_get(frame, "ports"), *port;
    size_t index, width = strlen("PORT");
    json_array_foreach(ports, index, port) {
        size_t length = json_string_length(json_object_get(port, "name"));
        width = length > width ? length : width;
    }
#define ROW "%-*s %8s %8s %8s %8s %6s %8s  %s"
    print_line(&screen, ROW, (int)width, "PORT", "RX_PPS", "RX_BIT/S", "TX_PPS", "TX_BIT/S", "LOAD",
               "DROP_PPS", "DESCRIPTION");
    json_array_foreach(ports, index, port) {
        const json_t *load = json_object_get(port, "load");
        const char *description = json_string_value(json_object_get(port, "description"));
        char share[32] = "-";
        if (json_is_real(load))
            snprintf(share, sizeof(share), "%.1f%%", 100 * json_real_value(load));
        print_line(&screen, ROW, (int)width, json_string_value(json_object_get(port, "name")),
                   rate_text(port, "rx_pps").text, rate_text(port, "rx_bps").text,
                   rate_text(port, "tx_pps").text, rate_text(port, "tx_bps").text, share,
                   rate_text(port, "drop_pps").text, description ? description : "");
    }
    fputs(is_terminal ? "" : "\n", stdout);
}

struct reading {
    json_t *stats;
    double seconds;
};

static bool print_frame(struct sf_connection *connection, struct reading before,
                        struct reading after, struct sf_error *error)
{
    json_t *latency = ask(connection, "latency", error);
    if (!latency)
        return false;
    double seconds = after.seconds - before.seconds;
    json_t *frame = json_pack("{s:s, s:f, s:O?, s:o}", "time", sf_time_text(sf_unix_ns()).text,
                              "seconds", seconds, "workers", json_object_get(latency, "workers"),
                              "ports", sf_port_rates(before.stats, after.stats, seconds));
    json_decref(latency);
    if (!frame)
        return sf_fail_memory(error);
    if (connection->json) {
        json_dumpf(frame, stdout, JSON_COMPACT | JSON_REAL_PRECISION(6));
        putchar('\n');
    } else {
        print_table(frame);
    }
    json_decref(frame);
    return true;
}

bool sf_top_run(struct sf_connection *connection, struct sf_top_options options,
                struct sf_error *error)
{
    if (!sf_connection_finish(connection, error))
        return false;
    sf_interrupt_catch(-1);
    struct reading before = {};
    bool connected = true;
    for (unsigned long printed = 0; connected && (options.count == 0 || printed < options.count);) {
        /* The socket is readable only if the daemon has gone, which the next question finds. */
        if (before.stats && !sf_interrupt_wait(connection->fd, (int)options.interval_ms))
            break;
        struct reading after = {.seconds = now_seconds()};
        after.stats = ask(connection, "stats", error);
        connected = after.stats != NULL;
        if (connected && before.stats && !sf_stats_were_cleared(before.stats, after.stats)) {
            connected = print_frame(connection, before, after, error);
            printed++;
        }
        json_decref(before.stats);
        before = after;
    }
    json_decref(before.stats);
    connection->signal = sf_interrupt_release();
    return connected;
}
