#include "control/cli/traces.h"

#include <unistd.h>

#include "control/base/files.h"

/* The path in [PORT=]TRACE. A file whose own name has an = in it is not split. */
static char *path_of(char *operand)
{
    char *equals = strchr(operand, '=');
    if (!equals || access(operand, F_OK) == 0)
        return operand;
    *equals = '\0';
    struct sf_error no_name;
    bool names_port = !strchr(operand, '/') || sf_check_port_name(operand, &no_name);
    *equals = '=';
    return names_port ? equals + 1 : operand;
}

bool sf_traces_open(struct sf_traces *traces, struct sf_offline_options *options, int count,
                    char **operands, struct sf_error *error)
{
    if (count > SF_MOST_TRACES)
        return sf_fail(error, "more than %d traces", SF_MOST_TRACES);
    sf_allow_many_files();
    traces->operands = operands;
    for (int i = 0; i < count; i++) {
        traces->paths[i] = path_of(operands[i]);
        if (!sf_offline_note_input(options, traces->paths[i], error))
            return false;
        struct sf_capture *capture = sf_capture_open(traces->paths[i], error);
        if (!capture)
            return false;
        if (traces->decap)
            sf_capture_decapsulate(capture);
        traces->list[traces->count++] = (struct sf_trace){capture, SF_ANY_PORT};
    }
    return true;
}

bool sf_traces_assign_ports(struct sf_traces *traces, struct sf_router *router,
                            struct sf_error *error)
{
    for (unsigned i = 0; i < traces->count; i++) {
        if (traces->paths[i] == traces->operands[i])
            continue;
        char *equals = strchr(traces->operands[i], '=');
        *equals = '\0';
        const struct sf_interface *port =
            sf_ports_named(&router->ports, traces->operands[i], error);
        *equals = '=';
        if (!port)
            return false;
        traces->list[i].port = port->number;
    }
    /* Packets have to come in somewhere. */
    return !TAILQ_EMPTY(&router->ports.list) || sf_ports_named(&router->ports, "0", error);
}

void sf_traces_close(struct sf_traces *traces)
{
    for (unsigned i = 0; i < traces->count; i++)
        sf_capture_close(traces->list[i].capture);
}
