#include "control/metrics/prometheus.h"

#include <errno.h>
#include <inttypes.h>

#include <event2/buffer.h>

#include "control/metrics/exposition.h"
#include "control/routes/address.h"

#define PATIENCE_SECONDS 10

static void serve(struct evhttp_request *request, void *router)
{
    sf_exposition_write(router, evhttp_request_get_output_buffer(request));
    evhttp_add_header(evhttp_request_get_output_headers(request), "Content-Type",
                      "text/plain; version=0.0.4; charset=utf-8");
    evhttp_send_reply(request, HTTP_OK, "OK", NULL);
}

static bool parse_place(const char *where, struct sf_address *address, uint64_t *port,
                        struct sf_error *error)
{
    const char *colon = strrchr(where, ':');
    char host[64] = "127.0.0.1";
    if (colon) {
        int brackets = where[0] == '[' && colon[-1] == ']';
        snprintf(host, sizeof(host), "%.*s", (int)(colon - where) - 2 * brackets, where + brackets);
    }
    return (sf_parse_address(host, address, error) &&
            sf_parse_number(colon ? colon + 1 : where, "the port", 1, 65535, port, error)) ||
           sf_fail_at(error, "--metrics takes PORT or ADDRESS:PORT");
}

struct evhttp *sf_prometheus_serve(struct event_base *loop, struct sf_router *router,
                                   const char *where, struct sf_error *error)
{
    struct sf_address address;
    uint64_t port;
    if (!parse_place(where, &address, &port, error))
        return NULL;
    struct evhttp *http = evhttp_new(loop);
    if (!http) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    evhttp_set_allowed_methods(http, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD);
    evhttp_set_max_headers_size(http, 16384);
    evhttp_set_max_body_size(http, 0);
    evhttp_set_timeout(http, PATIENCE_SECONDS);
    if (evhttp_set_cb(http, "/metrics", serve, router) == 0 &&
        evhttp_bind_socket(http, sf_address_text(&address).text, port) == 0)
        return http;
    sf_error_set(error, "cannot serve metrics on %s port %" PRIu64 ": %s",
                 sf_address_text(&address).text, port, strerror(errno));
    evhttp_free(http);
    return NULL;
}
