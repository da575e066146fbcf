/* Junos's configuration, as commands or with braces. Any line may change what an earlier one means,
 * so they only build a tree, which is read at the end.
 *
 *     set routing-options static route 203.0.113.0/24 next-hop 192.0.2.7
 *     routing-options {
 *         inactive: static {
 */
#include "control/route_files/formats/formats.h"
#include "control/route_files/formats/junos_groups.h"
#include "control/route_files/formats/junos_routing.h"

#define DEEPEST_BLOCK 32
#define MOST_WORDS 64 /* of a statement, lists aside; more are free text */

struct config {
    struct sf_junos_tree tree;
    struct sf_junos_node *blocks[DEEPEST_BLOCK]; /* that are open */
    unsigned depth;
    bool in_comment;
};

static enum sf_likeness recognise(struct sf_line line, bool suspected)
{
    (void)suspected;
    static const char tops[] = "version system groups apply-groups interfaces protocols "
                               "routing-options routing-instances logical-systems policy-options";
    if (sf_word_is(line.word[1], "{") && sf_word_in(line.word[0], tops))
        return SF_SURELY;
    return sf_line_takes(&line, "set") && sf_word_in(*line.word, tops) ? SF_SURELY : SF_UNLIKE;
}

/* Adds the line's words below `node`, and returns the last. Those in [ ] stand side by side. */
static struct sf_junos_node *add_words(struct sf_reader *reader, struct config *config,
                                       struct sf_junos_node *node)
{
    struct sf_line *line = &reader->line;
    struct sf_junos_node *list = NULL;
    for (unsigned count = 0; node && !sf_line_ended(line) && count < MOST_WORDS; count += !list) {
        const char *word = sf_line_take(line);
        if (strcmp(word, "[") == 0 || strcmp(word, "]") == 0)
            list = *word == '[' ? node : NULL;
        else if (strcmp(word, "{") != 0)
            node = sf_junos_add(&config->tree, list ?: node, word, line->number, reader->error);
    }
    return node;
}

/* `delete`, `deactivate` or `activate` */
static bool take_back(struct sf_reader *reader, struct config *config, const char *verb)
{
    struct sf_junos_node *node = &config->tree.root;
    if (sf_line_ended(&reader->line) || sf_line_has(&reader->line, "["))
        return sf_fail(reader->error, "say \"%s\" of one statement at a time", verb);
    while (!sf_line_ended(&reader->line))
        node = sf_junos_child(&config->tree, node, sf_line_take(&reader->line));
    if (node && sf_word_is(verb, "delete"))
        sf_junos_delete(&config->tree, node);
    else if (node)
        node->inactive = sf_word_is(verb, "deactivate");
    return true;
}

/* The '{', '}' or ';' that ends the statement. 0 if there is none, and '?' if another follows. */
static char end_of_statement(const char *text)
{
    bool quoted = false;
    for (; *text && (quoted || !strchr("{};", *text)); text++)
        if (*text == '"')
            quoted = !quoted;
        else if (*text == '\\' && text[1])
            text++;
    const char *rest = *text ? text + 1 + strspn(text + 1, " \t") : text;
    return *rest && *rest != '#' && *rest != '/' ? '?' : *text;
}

static bool read_braced(struct sf_reader *reader, struct config *config)
{
    struct sf_line *line = &reader->line;
    char end = end_of_statement(line->text);
    if (!end && config->depth == 0)
        return (reader->passed_over = true);
    if (end == '?' || !end || (end == '}' && (config->depth == 0 || *line->text != '}')) ||
        (end == '{' && config->depth == DEEPEST_BLOCK))
        return sf_fail(reader->error, "this is not as Junos prints a statement; save the file "
                                      "with: show configuration | display set");
    if (end == '}') {
        config->depth--;
        return true;
    }
    bool inactive = false;
    while (sf_word_in(*line->word, "inactive: protect: replace:"))
        inactive |= sf_word_is(sf_line_take(line), "inactive:");
    bool is_list = sf_line_has(line, "[");
    struct sf_junos_node *node = add_words(
        reader, config, config->depth ? config->blocks[config->depth - 1] : &config->tree.root);
    if (!node)
        return false;
    /* In "inactive: route PREFIX discard;" that leaves the route with no target, which is as good.
     */
    if (inactive && node->parent)
        (is_list ? node->parent : node)->inactive = true;
    if (end == '{')
        config->blocks[config->depth++] = node;
    return true;
}

static bool read_line(struct sf_reader *reader, void *state)
{
    struct config *config = state;
    struct sf_line *line = &reader->line;
    if (config->in_comment || strncmp(line->text, "/*", 2) == 0) {
        config->in_comment = !strstr(line->text, "*/");
        return true;
    }
    if (config->depth > 0)
        return read_braced(reader, config);
    if (sf_line_takes(line, "set"))
        return add_words(reader, config, &config->tree.root) != NULL;
    if (sf_word_in(*line->word, "delete deactivate activate"))
        return take_back(reader, config, sf_line_take(line));
    if (sf_word_in(*line->word, "edit rename copy replace wildcard load rollback") &&
        *line->word[1])
        return sf_fail(
            reader->error,
            "\"%s\" is not followed; save the result with: show configuration | display set",
            *line->word);
    return read_braced(reader, config);
}

static bool finish(struct sf_reader *reader, void *state)
{
    struct config *config = state;
    if (config->depth > 0 || config->in_comment)
        return sf_fail(reader->error, "a brace or comment is not closed; is the file cut short?");
    return sf_junos_apply_groups(&config->tree, &reader->sink->caveats, reader->error) &&
           sf_read_junos_routing(reader, &config->tree);
}

static void clear(void *state)
{
    sf_junos_clear(&((struct config *)state)->tree);
}

const struct sf_format sf_junos_config_format = {recognise,
                                                 .read_line = read_line,
                                                 .finish = finish,
                                                 .clear = clear,
                                                 .state_size = sizeof(struct config),
                                                 .of_commands = true,
                                                 .collects = true};
