#include "control/commands/handlers.h"
#include "control/commands/reply.h"
#include "control/commands/sflow_words.h"
#include "control/route_files/address.h"

static bool are_same(const struct sf_sflow_settings *a, const struct sf_sflow_settings *b)
{
    return memcmp(&a->collector, &b->collector, sizeof(a->collector)) == 0 &&
           memcmp(&a->agent, &b->agent, sizeof(a->agent)) == 0 && a->port == b->port &&
           a->rate == b->rate && a->interval == b->interval;
}

static void change(struct sf_request *request, const struct sf_sflow_settings *settings)
{
    struct sf_router *router = request->router;
    sf_print_sflow(request->effect, settings);
    router->sflow.origin = request->origin;
    request->unchanged = are_same(&router->sflow.settings, settings);
    if (request->unchanged)
        return;
    router->sflow.settings = *settings;
    router->sflow.status = (struct sf_sflow_status){};
    sf_announce(&router->events, (struct sf_event){.kind = SF_SFLOW_CHANGED});
}

bool sf_do_sflow_set(struct sf_request *request, struct sf_error *error)
{
    struct sf_sflow_settings settings;
    if (!sf_parse_sflow(request, &settings, error))
        return false;
    change(request, &settings);
    return true;
}

bool sf_do_sflow_del(struct sf_request *request, struct sf_error *error)
{
    if (request->router->sflow.settings.collector.family == SF_NO_FAMILY)
        return request->restoring || sf_fail_as(error, SF_NOT_FOUND, "sFlow is not set");
    change(request, &(struct sf_sflow_settings){});
    return true;
}

static json_t *port_rows(const struct sf_interface *port)
{
    return json_pack("[{s:s, s:i}]", "name", port->request.name, "ifindex", (int)port->ifindex);
}

/* A number would be printed with commas, as a count is. */
static json_t *port_text_rows(const struct sf_interface *port)
{
    return json_pack("[{s:s, s:o}]", "name", port->request.name, "ifindex",
                     json_sprintf("%u", port->ifindex));
}

static json_t *summary(const struct sf_sflow *sflow)
{
    const struct sf_sflow_settings *settings = &sflow->settings;
    const struct sf_sflow_status *status = &sflow->status;
    if (settings->collector.family == SF_NO_FAMILY)
        return json_pack("{s:n}", "collector");
    json_t *head = json_pack(
        "{s:s, s:i, s:i, s:s?}", "collector", sf_collector_text(settings).text, "rate",
        (int)settings->rate, "interval_s", (int)settings->interval, "agent",
        status->agent.family == SF_NO_FAMILY ? NULL : sf_address_text(&status->agent).text);
    const struct sf_json_field counts[] = {
        {"datagrams", status->datagrams},
        {"packet_samples", status->packet_samples},
        {"counter_samples", status->counter_samples},
        {"lost_samples", status->lost_samples},
        {"send_errors", status->send_errors},
        {},
    };
    return sf_json_with(sf_json_with_counts(head, counts), "last_error",
                        status->last_error ? json_string(status->last_error) : json_null());
}

bool sf_do_sflow_show(struct sf_request *request, struct sf_error *error)
{
    return sf_reply_by_port(request, summary(&request->router->sflow), "ports",
                            request->json ? port_rows : port_text_rows, error);
}
