/* Lists of prefixes and the AS that announces each: pyasn's, known by its ';' comments, and CAIDA's
 * pfx2as. The number is no port, so the prefixes are bare.
 *
 *     ; IP-ASN32-DAT file
 *     203.0.113.0/24  64500          203.0.113.0  24  64500_64501
 */
#include "control/route_files/address.h"
#include "control/route_files/formats/formats.h"

/* An AS, or several as "1_2", "1,2" or "{1,2}". A spreadsheet may have made it 6.45E+04. */
static bool are_origins(const char *const *word)
{
    if (!sf_is_digit(**word) && **word != '{')
        return false;
    while (**word && !(*word)[strspn(*word, "0123456789_{}.E+")] && !sf_looks_like_address(*word))
        word++;
    return !**word;
}

static bool is_row(const struct sf_line *line)
{
    return sf_looks_like_address(*line->word) && are_origins(line->word + 1) &&
           (strchr(*line->word, '/') || *line->word[2]);
}

static enum sf_likeness recognise(struct sf_line line, bool suspected)
{
    if (*line.text == ';' && !sf_looks_like_address(*line.word)) /* not a row of empty cells */
        return !sf_line_ended(&line) && !strchr(line.text + 1, ';') ? SF_PERHAPS : SF_UNLIKE;
    return is_row(&line) && (suspected || !strchr(*line.word, '/')) ? SF_SURELY : SF_UNLIKE;
}

static bool read_line(struct sf_reader *reader, void *state)
{
    (void)state;
    struct sf_line *line = &reader->line;
    struct sf_prefix *prefix = &reader->route.prefix;
    if (*line->text == ';' || sf_line_ended(line))
        return true;
    if (!is_row(line))
        return sf_fail(reader->error,
                       "\"%.60s\" is not a prefix and an AS number; in route lines, a comment "
                       "starts with '#', not ';'",
                       line->text);
    if (!reader->sink->reading.spread)
        return sf_fail(reader->error,
                       "this is a list of prefixes and AS numbers, which names no ports; deal it "
                       "over N ports with --spread N (in route lines, write ADDRESS/LENGTH, and "
                       "start a comment with '#', not ';')");

    char length[32], spare[SF_PLAIN_NUMBER_SIZE];
    snprintf(length, sizeof(length), "%s", line->word[1]);
    sf_route_start(&reader->route);
    return sf_parse_port_address(line->word[0], prefix, reader->error) &&
           (strchr(line->word[0], '/') ||
            sf_parse_length(sf_plain_number(length, spare), prefix->address.family, &prefix->length,
                            reader->error)) &&
           sf_check_host_bits(prefix, reader->error) &&
           sf_sink_put(reader->sink, SF_SET, &reader->route, line->number, reader->error);
}

const struct sf_format sf_prefix_as_format = {recognise, .read_line = read_line};
