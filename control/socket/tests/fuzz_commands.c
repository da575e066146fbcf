/* Any bytes on the socket give well-formed replies, and leave a router that can be planned back to
 * what it was. */
#include <stdlib.h>

#include "control/base/json.h"
#include "control/commands/tests/offline.h"
#include "control/config/plan.h"
#include "control/config/rehearsal.h"
#include "control/socket/conversation.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static struct sf_work_queue *files;

/* As a binary stream does, even with no items. */
static bool starts_with_data(const char *text, size_t size)
{
    return size > strlen("data ") && memcmp(text, "data ", strlen("data ")) == 0;
}

static void check_reply(struct sf_conversation *conversation)
{
    size_t size = evbuffer_get_length(conversation->replies);
    const char *text = (const char *)evbuffer_pullup(conversation->replies, -1);
    if (size > 0 && text[size - 1] != '\n')
        abort();
    if (size > 0 && conversation->json && !starts_with_data(text, size)) {
        json_t *reply = json_loadb(text, size, JSON_REJECT_DUPLICATES, NULL);
        if (!json_is_boolean(json_object_get(reply, "ok")) || memchr(text, '\n', size - 1))
            abort();
        json_decref(reply);
    }
    evbuffer_drain(conversation->replies, size);
}

static enum sf_progress do_nothing(struct sf_job *, struct sf_error *)
{
    return SF_DONE;
}

/* No packet and no other client will come, so a stream is interrupted once it has begun. */
static void take_step(struct sf_conversation *conversation)
{
    if (conversation->stage == SF_STREAMING) {
        evbuffer_drain(conversation->replies, SIZE_MAX);
        sf_conversation_interrupt(conversation);
    }
    if (sf_conversation_continue(conversation) == SF_WAITING)
        sf_jobs_turn(conversation->service->router->jobs);
}

static void converse(struct sf_router *router, char *bytes, size_t size)
{
    /* There are no workers to replay on. */
    static struct sf_conversation another, conversation;
    struct sf_service service = {router, sf_mgmt_create(router, NULL, NULL, &(struct sf_error){}),
                                 files, .replayer = &another};
    struct sf_job reader = {.step = do_nothing};
    if (!service.mgmt || !sf_conversation_begin(&conversation, &service, &reader))
        abort();
    for (size_t used; (used = sf_conversation_hear(&conversation, bytes, size, true)) > 0;) {
        bytes += used;
        size -= used;
        while (conversation.stage != SF_LISTENING)
            take_step(&conversation);
        check_reply(&conversation);
    }
    sf_conversation_end(&conversation);
    sf_job_destroy(&reader);
    if (service.stream_count != 0)
        abort();
    sf_mgmt_destroy(service.mgmt);
}

static void check_way_back(struct sf_router *router, const struct sf_config *before)
{
    struct sf_error error;
    struct sf_config after = {}, restored = {};
    struct sf_config_plan plan = {};
    finish_jobs(router);
    if (!sf_rehearsal_capture(router, &after, &error) ||
        !sf_config_plan(&after, before, &plan, &error))
        abort();
    SF_FOR_EACH_STATEMENT(change, &plan.changes)
        if (!sf_rehearse(router, change, &error))
            abort();
    sf_config_plan_clear(&plan);
    /* Not sf_configs_agree, to which `mtu 1500` is not the default. */
    if (!sf_rehearsal_capture(router, &restored, &error) ||
        !sf_config_plan(&restored, before, &plan, &error) || plan.changes.count > 0)
        abort();
    sf_config_plan_clear(&plan);
    sf_config_clear(&after);
    sf_config_clear(&restored);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *bytes = memcpy(malloc(size + 1), data, size);
    struct sf_router *router = configured_router();
    struct sf_config before = {};
    struct sf_error error;
    router->ports.rehearses = true;
    if (!files)
        files = sf_work_queue_create(router->jobs, "files", &error);
    if (!files || !sf_rehearsal_capture(router, &before, &error))
        abort();
    converse(router, bytes, size);
    check_way_back(router, &before);
    sf_config_clear(&before);
    free(bytes);
    return 0;
}
