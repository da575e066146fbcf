#include "control/route_files/reader.h"

#include "control/route_files/address.h"
#include "control/route_files/terminal.h"

/* `show ip cef vrf red` and `ip route show table 7` do not name the table in their output. */
static void note_command(struct sf_reader *reader)
{
    struct sf_line *line = &reader->line;
    const char *table = "";
    for (sf_line_split(line, &reader->buffer); !sf_line_ended(line); line->word++) {
        const char *name = line->word[1];
        if (sf_word_is(*line->word, "vrf") ? !sf_word_in(name, "all * default")
                                           : sf_word_is(*line->word, "table") &&
                                                 !sf_word_in(name, "all 0 main 254 master master4 "
                                                                   "master6 inet.0 inet6.0"))
            table = name;
    }
    snprintf(reader->asked_table, sizeof(reader->asked_table), "%s", table);
    memcpy(reader->table, reader->asked_table, sizeof(reader->table));
}

bool sf_reader_look(struct sf_reader *reader, unsigned long number)
{
    struct sf_line *line = &reader->line;
    *line = sf_terminal_line(reader->lines.text, number);
    if (number <= reader->banner_lines)
        return false;
    if (sf_is_chatter(line)) {
        if (sf_is_complaint(line))
            sf_reader_caveat(reader, SF_FAILED_COMMAND);
        return false;
    }
    if (reader->format->of_commands)
        return true;
    if (line->typed)
        note_command(reader);
    return !line->typed && !sf_word_is(line->text, "exit"); /* as a shell echoes Ctrl-D */
}

bool sf_reader_flush(struct sf_reader *reader)
{
    struct sf_route *route = &reader->route;
    unsigned long line = reader->route_line;
    reader->route_line = 0;
    if (!line)
        return true;
    if (!sf_sink_takes(reader->sink, route->table)) {
        if (reader->collection)
            sf_collection_note(reader->collection, route, line);
        return true;
    }
    if (route->kind == SF_ROUTE_UNICAST && route->path_count == 0 && reader->left_out_path)
        return true;
    if (route->kind == SF_ROUTE_UNICAST && route->path_count == 0) {
        sf_error_set(reader->error, "%s has no next hop; is the file cut short?",
                     sf_prefix_text(&route->prefix).text);
        return sf_sink_fail_at(reader->sink, line, reader->error);
    }
    if (route->path_count == 1)
        route->paths[0].weight = 1;
    if (!reader->collection)
        return sf_sink_put(reader->sink, SF_SET, route, line, reader->error);
    return sf_collection_change(reader->collection, SF_JOIN, route, line, reader->error) ||
           sf_sink_fail_at(reader->sink, line, reader->error);
}

bool sf_reader_begin(struct sf_reader *reader, const struct sf_prefix *prefix)
{
    if (!sf_reader_flush(reader) || !sf_check_host_bits(prefix, reader->error))
        return false;
    sf_route_start(&reader->route);
    reader->left_out_path = false;
    reader->route.prefix = *prefix;
    memcpy(reader->route.table, reader->table, sizeof(reader->table));
    reader->route_line = reader->line.number;
    return true;
}

bool sf_reader_take_network(struct sf_reader *reader, struct sf_prefix *network)
{
    struct sf_line *line = &reader->line;
    const char *text = sf_line_take(line);
    if (!sf_parse_port_address(text, network, reader->error))
        return false;
    if (strchr(text, '/'))
        return true;
    if (network->address.family != SF_IPV4 || !sf_looks_like_address(*line->word))
        return sf_fail(reader->error, "%s has neither a length nor a netmask", text);
    return sf_parse_length(sf_line_take(line), SF_IPV4, &network->length, reader->error);
}

bool sf_reader_enter(struct sf_reader *reader, const char *table)
{
    size_t size = strlen(table) + 1;
    if (size > sizeof(reader->table)) {
        reader->table[0] = '\0';
        return sf_fail(reader->error, "the name of a table or VRF has at most %d bytes",
                       SF_TABLE_NAME_SIZE - 1);
    }
    memcpy(reader->table, table, size);
    return true;
}

bool sf_reader_refuse_line(struct sf_reader *reader, const char *format_name)
{
    return sf_fail(reader->error, "\"%.60s\" has no clear meaning in %s", reader->line.text,
                   format_name);
}

bool sf_reader_refuse_word(struct sf_reader *reader, const char *word)
{
    return *word ? sf_fail(reader->error, "\"%.40s\" has no clear meaning here", word)
                 : sf_fail(reader->error, "the line is cut short");
}
