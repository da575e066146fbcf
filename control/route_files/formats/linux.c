#include "control/route_files/formats/linux.h"

/* Linux looks in its table "local" before the main one, always; it holds the host's own addresses.
 * So those count as of the main table, and as local whatever else it calls them. A VRF's table
 * holds its own. */
static bool enter_table(struct sf_reader *reader, const char *keyword, const char *name,
                        const char *first_word)
{
    bool is_table = sf_word_is(keyword, "table");
    bool is_own = sf_word_in(first_word, "local broadcast anycast multicast");
    bool is_main = is_table
                       ? sf_word_in(name, "main 254") || (is_own && sf_word_in(name, "local 255"))
                       : strcmp(name, SF_DEFAULT_VRF) == 0;
    return sf_reader_enter(reader, is_main ? "" : name);
}

bool sf_linux_parse(struct sf_reader *reader, char **words, unsigned *count)
{
    for (unsigned i = 0; i + 1 < *count;) {
        if (!sf_word_is(words[i], "table") && !sf_word_is(words[i], "vrf")) {
            i += 1 + sf_word_is(words[i], "dev");
            continue;
        }
        if (!enter_table(reader, words[i], words[i + 1], words[0]))
            return false;
        *count -= 2;
        memmove(words + i, words + i + 2, (*count - i) * sizeof(*words));
    }
    if (*count > 0 && !sf_is_digit(*words[0]) && sf_word_in(words[0], "anycast multicast"))
        words[0] = "local";
    bool parsed = sf_route_parse(words, *count, &reader->route, reader->error);
    /* Even of half a route, so that it is left out with its table. */
    memcpy(reader->route.table, reader->table, sizeof(reader->table));
    reader->route.table_word = SF_NO_TABLE_WORD;
    return parsed;
}

/* RFC 4191's, which IPv6 routes have. */
static int preference_in(char *const *words, unsigned count)
{
    for (unsigned i = 1; i < count; i++)
        if (sf_word_is(words[i - 1], "pref"))
            return sf_word_is(words[i], "high") - sf_word_is(words[i], "low");
    return 0;
}

bool sf_linux_put(struct sf_reader *reader, struct sf_linux_dump *dump, char *const *words,
                  unsigned count, unsigned long line)
{
    struct sf_route *route = &reader->route;
    int preference = preference_in(words, count);
    if (memcmp(&dump->prefix, &route->prefix, sizeof(dump->prefix)) == 0 &&
        dump->metric == route->metric && strcmp(dump->table, route->table) == 0 &&
        preference <= dump->preference && route->kind != SF_ROUTE_LOCAL)
        return true;
    dump->prefix = route->prefix;
    dump->metric = route->metric;
    dump->preference = preference;
    memcpy(dump->table, route->table, sizeof(dump->table));
    return sf_sink_put(reader->sink, SF_SET, route, line, reader->error);
}
