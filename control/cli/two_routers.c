#include "control/cli/two_routers.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/base/scratch.h"
#include "control/commands/config.h"
#include "control/input/lines.h"
#include "control/input/open.h"

/* The pipes among the inputs, copied to scratch files so that they can be read twice. */
struct spools {
    unsigned count;
    struct {
        int fd;
        char path[32];
    } files[SF_MOST_ROUTE_FILES + 2];
};

static bool copy_all(int from, int to, struct sf_error *error)
{
    char buffer[1 << 16];
    for (ssize_t got; (got = sf_read_some(from, buffer, sizeof(buffer), error)) != 0;) {
        if (got < 0)
            return false;
        if (!sf_write_all(to, buffer, got))
            return sf_fail(error, "cannot keep a copy: %s; set TMPDIR to another place",
                           strerror(errno));
    }
    return true;
}

/* Stdin is replaced, so that it keeps its name. A file that cannot be read is left to its reader.
 */
static bool spool(struct spools *spools, const char **path, struct sf_error *error)
{
    if (!*path)
        return true;
    struct stat status;
    bool is_stdin = strcmp(*path, "-") == 0;
    if (!is_stdin && (stat(*path, &status) != 0 || !S_ISFIFO(status.st_mode)))
        return true;
    int copy = sf_scratch_open(error);
    if (copy < 0)
        return false;
    auto file = &spools->files[spools->count++];
    file->fd = copy;
    snprintf(file->path, sizeof(file->path), "/dev/fd/%d", copy);

    const char *name;
    int pipe = sf_open_to_read(*path, &name, error);
    if (pipe < 0)
        return false;
    bool copied = copy_all(pipe, copy, error) || sf_fail_at(error, "%s", name);
    close(pipe);
    if (!is_stdin)
        *path = file->path;
    return copied && (!is_stdin || dup2(copy, STDIN_FILENO) >= 0 ||
                      sf_fail(error, "stdin: %s", strerror(errno)));
}

static void rewind_spools(const struct spools *spools)
{
    for (unsigned i = 0; i < spools->count; i++)
        lseek(spools->files[i].fd, 0, SEEK_SET);
}

/* Stops the reading once it is clear. A table may have `route add` lines too, but no other command.
 */
static bool look_for_command(void *context, char *line, struct sf_error *error)
{
    char *words[SF_MAX_ROUTE_WORDS];
    unsigned used;
    int count = sf_split_words(line, words, SF_MAX_ROUTE_WORDS, error);
    const struct sf_command *command =
        count > 0 ? sf_command_find(words, count, &used, error) : NULL;
    if (command == &sf_commands[SF_ROUTE_ADD_COMMAND] ||
        command == &sf_commands[SF_ROUTE_REPLACE_COMMAND])
        return true;
    *(bool *)context = command && command->changes;
    return false;
}

/* A file that cannot be read counts as a table, whose reader then says why. */
static bool is_config(const char *path)
{
    struct sf_error ignored = {};
    bool has_command = false;
    struct sf_input *input = sf_input_open(path, &ignored);
    if (input)
        sf_lines_read(input, look_for_command, &has_command, &ignored);
    sf_input_close(input);
    return has_command;
}

/* It takes the place of the inputs of its own kind or, if there are none, of the routes. */
static void put_in_place(struct sf_offline_options *options, const char *against, bool is_config)
{
    if (is_config) {
        if (!options->config && !options->state)
            options->route_file_count = 0;
        options->config = against;
        options->state = NULL;
    } else {
        options->routes_replace = options->route_file_count == 0;
        options->route_files[0] = against;
        options->route_file_count = 1;
    }
}

/* Its warnings have all been given once. */
static struct sf_router *build_again(const struct sf_offline_options *options,
                                     const struct sf_router *first, struct sf_error *error)
{
    FILE *log = stderr, *nowhere = fopen("/dev/null", "we");
    stderr = nowhere ? nowhere : log;
    struct sf_router *router = sf_offline_router(options, error);
    stderr = log;
    if (nowhere)
        fclose(nowhere);
    if (!router ||
        sf_vrfs_route_totals(&router->vrfs).routes == sf_vrfs_route_totals(&first->vrfs).routes)
        return router;
    sf_error_set(error, "the routes were not the same when they were read a second time");
    sf_router_destroy(router);
    return NULL;
}

static bool build(struct sf_router *routers[SF_SIDES], struct sf_offline_options *options,
                  const char *against, bool *against_is_config, struct spools *spools,
                  struct sf_error *error)
{
    for (unsigned i = 0; i < options->route_file_count; i++)
        if (!spool(spools, &options->route_files[i], error))
            return false;
    if (!spool(spools, &options->config, error) || !spool(spools, &against, error))
        return false;

    rewind_spools(spools);
    *against_is_config = against && is_config(against);
    rewind_spools(spools);
    routers[SF_BEFORE] = sf_offline_router(options, error);
    if (!routers[SF_BEFORE])
        return false;
    rewind_spools(spools);
    if (against)
        put_in_place(options, against, *against_is_config);
    routers[SF_AFTER] = against ? sf_offline_router(options, error)
                                : build_again(options, routers[SF_BEFORE], error);
    return routers[SF_AFTER] != NULL;
}

bool sf_build_routers(struct sf_router *routers[SF_SIDES], const struct sf_offline_options *options,
                      const char *against, bool *against_is_config, struct sf_error *error)
{
    struct sf_offline_options own = *options;
    struct spools spools = {};
    bool built = build(routers, &own, against, against_is_config, &spools, error);
    for (unsigned i = 0; i < spools.count; i++)
        close(spools.files[i].fd);
    return built;
}

bool sf_make_changes(struct sf_router *router, const char *path, bool has_route_files,
                     struct sf_error *error)
{
    router->ports.on_demand = has_route_files;
    router->vrfs.on_demand = false;
    bool made =
        sf_jobs_finish(router->jobs, sf_config_start(router, sf_config_file(path), error), error);
    router->ports.on_demand = router->vrfs.on_demand = true;
    return made;
}

static bool takes_jumbo_frames(const struct sf_router *router)
{
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &router->ports.list, in_list)
        if (port->request.mtu > SF_DEFAULT_MTU)
            return true;
    return false;
}

void sf_mind_jumbo_frames(struct sf_router *const routers[SF_SIDES])
{
    if (!takes_jumbo_frames(routers[SF_BEFORE]) && !takes_jumbo_frames(routers[SF_AFTER]))
        return;
    for (unsigned which = 0; which < SF_SIDES; which++) {
        /* A link comes before its VLANs. */
        struct sf_interface *port;
        TAILQ_FOREACH(port, &routers[which]->ports.list, in_list) {
            if (*port->request.device)
                port->default_mtu = SF_DEFAULT_MTU;
            sf_interface_publish_settings(port);
        }
    }
}
