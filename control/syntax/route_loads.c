#include "control/syntax/route_loads.h"

#include <string.h>
#include <unistd.h>

#include "control/input/lines.h"
#include "control/route_files/route.h"
#include "control/syntax/syntax.h"

struct sf_path_text sf_path_beside(const char *config, const char *name)
{
    struct sf_path_text path;
    const char *slash = *name == '/' ? NULL : strrchr(config, '/');
    snprintf(path.text, sizeof(path.text), "%.*s%s", slash ? (int)(slash + 1 - config) : 0, config,
             name);
    return path;
}

struct search {
    const char *config;
    sf_route_file_visitor *visit;
    void *context;
};

/* What is wrong with a line is for whoever runs it to say. */
static bool take_line(void *context, char *line, struct sf_error *error)
{
    const struct search *search = context;
    char *words[SF_MAX_ROUTE_WORDS];
    unsigned used;
    int count =
        strcasestr(line, "load") ? sf_split_words(line, words, SF_MAX_ROUTE_WORDS, error) : 0;
    if (count < 3 ||
        sf_command_find(words, count, &used, error) != &sf_commands[SF_ROUTE_LOAD_COMMAND])
        return true;
    return search->visit(search->context, words[used],
                         sf_path_beside(search->config, words[used]).text, error);
}

bool sf_for_each_route_file(int fd, const char *config, sf_route_file_visitor *visit, void *context,
                            struct sf_error *error)
{
    struct search search = {config, visit, context};
    struct sf_input *input = sf_input_from_fd(fd, config, error);
    bool read = input && sf_lines_read(input, take_line, &search, error);
    sf_input_close(input);
    lseek(fd, 0, SEEK_SET);
    return read;
}
