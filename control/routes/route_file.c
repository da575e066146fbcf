#include "control/routes/route_file.h"

#include "control/input/lines.h"
#include "control/routes/sink.h"
#include "control/routes/words.h"

static bool read_file(struct sf_input *input, struct sf_sink *sink, struct sf_error *error)
{
    struct sf_lines lines;
    struct sf_route route;
    char *words[SF_MAX_ROUTE_WORDS];
    if (!sf_lines_start(&lines, input, error))
        return false;
    int status;
    while ((status = sf_lines_next(&lines, error)) > 0) {
        int count = sf_split_words(lines.text, words, SF_MAX_ROUTE_WORDS, error);
        unsigned verbs = count > 0 && sink->withdraw && sf_word_in(words[0], "add replace del");
        if (count < 0 || !sf_route_parse(words + verbs, (unsigned)count - verbs, &route, error))
            break;
        enum sf_change change = sf_word_is(words[0], "del") ? SF_WITHDRAW : SF_SET;
        if (!sf_sink_put(sink, change, &route, lines.number, error))
            return false;
    }
    return status == 0 || sf_sink_fail_at(sink, lines.number, error);
}

bool sf_update_file_read(struct sf_input *input, unsigned spread, sf_route_visitor *set,
                         sf_route_visitor *withdraw, void *context, struct sf_error *error)
{
    struct sf_sink sink = {.name = sf_input_name(input),
                           .spread = spread,
                           .set = set,
                           .withdraw = withdraw,
                           .context = context};
    return sf_sink_finish(&sink, read_file(input, &sink, error), error);
}

bool sf_route_file_read(struct sf_input *input, unsigned spread, sf_route_visitor *visit,
                        void *context, struct sf_error *error)
{
    return sf_update_file_read(input, spread, visit, NULL, context, error);
}
