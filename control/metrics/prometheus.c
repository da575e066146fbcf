#include "control/metrics/prometheus.h"

#include <errno.h>
#include <inttypes.h>
#include <netinet/in.h>
#include <stdlib.h>

#include <event2/buffer.h>
#include <event2/http.h>
#include <event2/listener.h>

#include "control/metrics/exposition.h"
#include "control/route_files/address.h"

#define PATIENCE_SECONDS 10

struct scrape {
    struct sf_job job;
    struct evhttp_request *request; /* ours until it is answered, even if its client goes */
    struct sf_job *exposition;
    LIST_ENTRY(scrape) in_server;
};

struct sf_prometheus {
    struct evhttp *http;
    struct sf_router *router;
    LIST_HEAD(, scrape) scrapes;
};

/* RFC 9110, 9.3.2. libevent sends whatever is in the output buffer, even in answer to HEAD. */
static void reply(struct evhttp_request *request, int status, const char *phrase, const char *type)
{
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    struct evbuffer *body = evhttp_request_get_output_buffer(request);
    evhttp_add_header(headers, "Content-Type", type);
    if (evhttp_request_get_command(request) == EVHTTP_REQ_HEAD) {
        char length[24];
        snprintf(length, sizeof(length), "%zu", evbuffer_get_length(body));
        evhttp_add_header(headers, "Content-Length", length);
        evbuffer_drain(body, evbuffer_get_length(body));
    }
    evhttp_send_reply(request, status, phrase, NULL);
}

static void refuse(struct evhttp_request *request, int status, const char *phrase)
{
    struct evbuffer *body = evhttp_request_get_output_buffer(request);
    evbuffer_drain(body, evbuffer_get_length(body));
    evbuffer_add_printf(body, "%s\n", phrase);
    evhttp_add_header(evhttp_request_get_output_headers(request), "Connection", "close");
    reply(request, status, phrase, "text/plain");
}

static void refuse_path(struct evhttp_request *request, void *context)
{
    (void)context;
    refuse(request, HTTP_NOTFOUND, "Not Found");
}

static enum sf_progress take_step(struct sf_job *job, struct sf_error *error)
{
    struct scrape *scrape = (struct scrape *)job;
    enum sf_progress progress = scrape->exposition->step(scrape->exposition, error);
    if (progress == SF_DONE) {
        reply(scrape->request, HTTP_OK, "OK", "text/plain; version=0.0.4; charset=utf-8");
        scrape->request = NULL;
    }
    return progress;
}

static void end_scrape(struct sf_job *job)
{
    struct scrape *scrape = (struct scrape *)job;
    sf_job_destroy(scrape->exposition);
    if (scrape->request)
        refuse(scrape->request, HTTP_SERVUNAVAIL, "Service Unavailable");
    LIST_REMOVE(scrape, in_server);
    free(scrape);
}

static void begin_scrape(struct evhttp_request *request, void *context)
{
    struct sf_prometheus *server = context;
    struct sf_error error;
    struct scrape *scrape = sf_job_create(sizeof(*scrape), take_step, end_scrape, &error);
    if (!scrape) {
        refuse(request, HTTP_SERVUNAVAIL, "Service Unavailable");
        return;
    }
    LIST_INSERT_HEAD(&server->scrapes, scrape, in_server);
    scrape->request = request;
    scrape->exposition =
        sf_exposition_start(server->router, evhttp_request_get_output_buffer(request), &error);
    if (scrape->exposition)
        sf_jobs_add(server->router->jobs, &scrape->job);
    else
        sf_job_destroy(&scrape->job);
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

/* Not evhttp_bind_socket, whose resolver refuses 127.0.0.1 on a host with only IPv6 addresses. */
static struct evconnlistener *listen_at(struct event_base *loop, const struct sf_address *address,
                                        uint16_t port)
{
    struct sockaddr_in v4 = {.sin_family = AF_INET, .sin_port = htons(port)};
    struct sockaddr_in6 v6 = {.sin6_family = AF_INET6, .sin6_port = htons(port)};
    memcpy(&v4.sin_addr, address->bytes, sizeof(v4.sin_addr));
    memcpy(&v6.sin6_addr, address->bytes, sizeof(v6.sin6_addr));
    bool is_v4 = address->family == SF_IPV4;
    return evconnlistener_new_bind(
        loop, NULL, NULL, LEV_OPT_REUSEABLE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_CLOSE_ON_FREE, -1,
        is_v4 ? (void *)&v4 : (void *)&v6, is_v4 ? sizeof(v4) : sizeof(v6));
}

static bool open_server(struct sf_prometheus *server, struct event_base *loop, const char *where,
                        struct sf_error *error)
{
    struct sf_address address;
    uint64_t port;
    if (!parse_place(where, &address, &port, error))
        return false;
    struct evhttp *http = server->http = evhttp_new(loop);
    if (!http || evhttp_set_cb(http, "/metrics", begin_scrape, server) != 0)
        return sf_fail_memory(error);
    evhttp_set_gencb(http, refuse_path, NULL);
    evhttp_set_allowed_methods(http, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD);
    evhttp_set_max_headers_size(http, 16384);
    evhttp_set_max_body_size(http, 0);
    evhttp_set_timeout(http, PATIENCE_SECONDS);

    struct evconnlistener *listener = listen_at(loop, &address, port);
    if (!listener)
        return sf_fail(error, "cannot serve metrics on %s port %" PRIu64 ": %s",
                       sf_address_text(&address).text, port, strerror(errno));
    if (evhttp_bind_listener(http, listener))
        return true;
    evconnlistener_free(listener);
    return sf_fail_memory(error);
}

struct sf_prometheus *sf_prometheus_serve(struct event_base *loop, struct sf_router *router,
                                          const char *where, struct sf_error *error)
{
    struct sf_prometheus *server = calloc(1, sizeof(*server));
    if (!server) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    server->router = router;
    if (open_server(server, loop, where, error))
        return server;
    sf_prometheus_close(server);
    return NULL;
}

void sf_prometheus_close(struct sf_prometheus *server)
{
    if (!server)
        return;
    while (!LIST_EMPTY(&server->scrapes))
        sf_job_destroy(&LIST_FIRST(&server->scrapes)->job);
    if (server->http)
        evhttp_free(server->http);
    free(server);
}
