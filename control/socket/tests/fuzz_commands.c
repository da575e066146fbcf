/* Any bytes on the socket give well-formed replies, and leave a router that its snapshot restores.
 */
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "control/base/json.h"
#include "control/commands/tests/offline.h"
#include "control/socket/conversation.h"
#include "control/state/snapshot.h"
#include "control/state/tests/restore.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static struct sf_work_queue *files;

static void check_reply(struct sf_conversation *conversation)
{
    size_t size = evbuffer_get_length(conversation->replies);
    const char *text = (const char *)evbuffer_pullup(conversation->replies, -1);
    if (size > 0 && text[size - 1] != '\n')
        abort();
    if (size > 0 && conversation->json) {
        json_t *reply = json_loadb(text, size, JSON_REJECT_DUPLICATES, NULL);
        if (!json_is_boolean(json_object_get(reply, "ok")) || memchr(text, '\n', size - 1))
            abort();
        json_decref(reply);
    }
    evbuffer_drain(conversation->replies, size);
}

static void converse(struct sf_router *router, char *bytes, size_t size)
{
    /* There are no workers to replay on. */
    static struct sf_conversation another, conversation;
    struct sf_service service = {.router = router, .files = files, .replayer = &another};
    if (!sf_conversation_begin(&conversation, &service))
        abort();
    for (size_t used; (used = sf_conversation_hear(&conversation, bytes, size, true)) > 0;) {
        bytes += used;
        size -= used;
        while (conversation.stage != SF_LISTENING)
            if (sf_conversation_continue(&conversation) == SF_WAITING)
                sf_jobs_turn(router->jobs);
        check_reply(&conversation);
    }
    sf_conversation_end(&conversation);
}

static int open_memory(int *fd, void *context)
{
    (void)context;
    *fd = memfd_create("state", 0);
    return 0;
}

/* Free it. */
static char *take_snapshot(struct sf_router *router, struct sf_erasures *erasures, size_t *size)
{
    static struct sf_snapshot snapshot;
    struct sf_journal journal;
    finish_jobs(router);
    if (!sf_journal_open(&journal, (struct sf_record_position){0}, files, open_memory, NULL) ||
        !sf_snapshot_begin(&snapshot, router, false, erasures, &journal))
        abort();
    while (sf_snapshot_step(&snapshot) != SF_DONE)
        sf_jobs_turn(router->jobs);
    sf_snapshot_seal(&snapshot);
    sf_snapshot_end(&snapshot);
    sf_writer_flush(journal.writer);
    sf_jobs_drain(router->jobs);

    *size = journal.end.size;
    char *saved = malloc(*size);
    if (pread(sf_writer_fd(journal.writer), saved, *size, 0) != (ssize_t)*size)
        abort();
    sf_journal_close(&journal);
    return saved;
}

static void check_snapshot(struct sf_router *router, struct sf_erasures *erasures)
{
    size_t size;
    char *saved = take_snapshot(router, erasures, &size);
    sf_erasures_stop(erasures);

    char *expected = describe_router(router);
    if (!restore(configured_router(), saved, size))
        abort();
    char *found = describe_router(router);
    if (strcmp(expected, found) != 0)
        abort();
    free(expected);
    free(found);
    free(saved);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *bytes = memcpy(malloc(size + 1), data, size);
    struct sf_erasures erasures;
    struct sf_router *router = configured_router();
    struct sf_error error;
    if (!files)
        files = sf_work_queue_create(router->jobs, "files", &error);
    if (!files || !sf_erasures_start(&erasures, router))
        abort();
    converse(router, bytes, size);
    check_snapshot(router, &erasures);
    free(bytes);
    return 0;
}
