/* A command builds its answer once, as JSON. People get the same answer as aligned text. */
#ifndef SF_CONTROL_COMMANDS_REPLY_H
#define SF_CONTROL_COMMANDS_REPLY_H

#include "control/base/json.h"
#include "control/commands/request.h"

/* Prints the object in the form that the request wants, and frees it. NULL is a failure. */
bool sf_reply(const struct sf_request *request, json_t *object, struct sf_error *error);

/* For a change that is made, but will not do what its author probably expects. It goes to the log,
 * and to the reply if there is one. Call it once at most. */
void sf_reply_warning(const struct sf_request *request, const char *format, ...) SF_PRINTF(2);

/* These start a job that prints `head`, which may be empty, and then a list named `key` with the
 * rows of each port, neighbour or VRF. `rows` gives an array, and may be asked twice. Once VRFs are
 * in use, the rows of a port or neighbour end with its VRF. */
bool sf_reply_by_port(struct sf_request *request, json_t *head, const char *key,
                      json_t *(*rows)(const struct sf_interface *port), struct sf_error *error);
bool sf_reply_by_neighbor(struct sf_request *request, json_t *head, const char *key,
                          json_t *(*rows)(const struct sf_neighbor *neighbor),
                          struct sf_error *error);
bool sf_reply_by_vrf(struct sf_request *request, json_t *head, const char *key,
                     json_t *(*rows)(const struct sf_vrf *vrf), struct sf_error *error);

/* For ports that may have too many rows for one step. `rows` gives those of the port's next address
 * after `last`, which starts as zeros, and moves it on; after the last it gives the JSON null.
 * `only` NULL lists every port. */
bool sf_reply_by_port_and_address(struct sf_request *request, const struct sf_interface *only,
                                  const char *key,
                                  json_t *(*rows)(const struct sf_interface *port,
                                                  struct sf_address *last),
                                  struct sf_error *error);

/* Has the job that one of those started go on with a second list. */
void sf_reply_then_by_vrf(struct sf_request *request, const char *key,
                          json_t *(*rows)(const struct sf_vrf *vrf));

/* Has the job of sf_reply_by_port print more tables of the same ports, in a reply that is text.
 * `tables` ends with NULL, and must outlast the job. */
typedef json_t *sf_port_rows(const struct sf_interface *port);
void sf_reply_then_by_port(struct sf_request *request, sf_port_rows *const *tables);

#endif
