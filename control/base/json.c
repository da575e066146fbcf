#include "control/base/json.h"

static json_t *unless_failed(json_t *json, int result)
{
    if (result == 0)
        return json;
    json_decref(json);
    return NULL;
}

json_t *sf_json_count(uint64_t count)
{
    return json_integer((json_int_t)count);
}

json_t *sf_json_with(json_t *object, const char *key, json_t *value)
{
    return unless_failed(object, json_object_set_new(object, key, value));
}

json_t *sf_json_with_counts(json_t *object, const struct sf_json_field *fields)
{
    for (; fields->key; fields++)
        object = sf_json_with(object, fields->key, sf_json_count(fields->count));
    return object;
}

json_t *sf_json_merged(json_t *object, json_t *more)
{
    return unless_failed(object, json_object_update_new(object, more));
}

json_t *sf_json_appended(json_t *array, json_t *value)
{
    return unless_failed(array, json_array_append_new(array, value));
}
