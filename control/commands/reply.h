/* A command builds its answer once, as JSON. People get the same answer as aligned text. */
#ifndef SF_REPLY_H
#define SF_REPLY_H

#include "control/base/json.h"
#include "control/commands/request.h"

/* Prints the object in the form that the request wants, and frees it. NULL is a failure. */
bool sf_reply(const struct sf_request *request, json_t *object, struct sf_error *error);

#endif
