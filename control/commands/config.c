#include "control/commands/config.h"

#include "control/commands/request.h"
#include "control/input/lines.h"

static bool apply_line(void *context, char *line, struct sf_error *error)
{
    struct sf_request *request = context;
    if (!sf_request_parse(request, line, error))
        return false;
    if (request->command && !request->command->changes)
        return sf_fail(error,
                       "this command changes nothing, so it has no place in a configuration");
    return sf_request_run(request, error);
}

bool sf_config_apply(struct sf_router *router, const char *path, struct sf_error *error)
{
    struct sf_request request = {
        .router = router, .origin = SF_FROM_CONFIG, .upload = -1, .config_path = path};
    struct sf_input *input = sf_input_open(path, error);
    bool applied = input && sf_lines_read(input, apply_line, &request, error);
    sf_input_close(input);
    return applied;
}
