/* Building JSON without a check at each step. Every function takes over its arguments and returns
 * NULL if one was NULL or memory ran out, so only the finished value needs checking. */
#ifndef SF_CONTROL_BASE_JSON_H
#define SF_CONTROL_BASE_JSON_H

#include <jansson.h>
#include <stdint.h>

struct sf_json_field {
    const char *key;
    uint64_t count;
};

json_t *sf_json_count(uint64_t count);
json_t *sf_json_with(json_t *object, const char *key, json_t *value);

/* `fields` ends with a NULL key. */
json_t *sf_json_with_counts(json_t *object, const struct sf_json_field *fields);

json_t *sf_json_merged(json_t *object, json_t *more);
json_t *sf_json_appended(json_t *array, json_t *value);

#endif
