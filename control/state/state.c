#include "control/state/state.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <unistd.h>

#include "control/base/files.h"
#include "control/base/scratch.h"
#include "control/state/snapshot.h"

#define JOURNAL "journal"
#define NEXT_JOURNAL "journal.new"
#define CLAIM_STEP 65536
/* The journal is rewritten once its appended changes outweigh both this and its snapshot. */
#define LEAST_WORTH_COMPACTING (256 * 1024)

struct sf_state {
    char path[PATH_MAX]; /* of the journal */
    int directory;
    int journal;
    struct sf_router *router;
    struct sf_erasures erasures;

    struct sf_record_position end; /* counting the records that are still in `buffer` */
    off_t claimed;
    off_t compact_at;
    bool unsynced;
    int failure; /* an errno. The journal then lacks changes, and only a new snapshot mends it. */
    size_t buffered;
    char buffer[16 * SF_MAX_RECORD];
};

static bool fail_to_write(const struct sf_state *state, int cause, struct sf_error *error)
{
    return sf_fail(error, "cannot write %s: %s", state->path, strerror(cause));
}

static bool read_journal(struct sf_state *state,
                         bool (*visit)(void *context, char *command, struct sf_error *error),
                         void *context, struct sf_error *error)
{
    FILE *file = fopen(state->path, "re");
    if (!file)
        return errno == ENOENT ||
               sf_fail(error, "cannot read %s: %s", state->path, strerror(errno));
    bool read = sf_records_read(file, state->path, visit, context, &state->end, error);
    fclose(file);
    return read || sf_fail(error,
                           "%s. The saved state was left as it is; `cut -f1` shows its commands, "
                           "and moving it away starts without them",
                           error->message);
}

static bool take_directory(struct sf_state *state, const char *directory, struct sf_error *error)
{
    if (!sf_make_directory(directory, 0750, error))
        return false;
    state->directory = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (state->directory < 0)
        return sf_fail(error, "cannot open %s: %s", directory, strerror(errno));
    if (flock(state->directory, LOCK_EX | LOCK_NB) != 0)
        return sf_fail(error, "%s: %s", directory,
                       errno == EWOULDBLOCK ? "another daemon is using this state directory"
                                            : strerror(errno));
    /* The directory may be new, and is no use unless its own name is on the disk. */
    int parent = openat(state->directory, "..", O_RDONLY | O_CLOEXEC);
    if (parent >= 0) {
        fsync(parent);
        close(parent);
    }
    return true;
}

struct sf_state *sf_state_open(const char *directory, struct sf_error *error)
{
    struct sf_state *state = calloc(1, sizeof(*state));
    if (!state) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    state->directory = state->journal = -1;
    snprintf(state->path, sizeof(state->path), "%s/" JOURNAL, directory);
    if (take_directory(state, directory, error) && read_journal(state, NULL, NULL, error))
        return state;
    sf_state_close(state);
    return NULL;
}

static void plan_compaction(struct sf_state *state, off_t from)
{
    state->compact_at = from + RTE_MAX(state->end.snapshot_size, (off_t)LEAST_WORTH_COMPACTING);
}

static bool write_snapshot(struct sf_state *state, int fd, const struct sf_rib *rib,
                           struct sf_record_position *end)
{
    if (state->erasures.incomplete) {
        errno = ENOMEM;
        return false;
    }
    FILE *file = fdopen(fcntl(fd, F_DUPFD_CLOEXEC, 0), "w");
    if (!file)
        return false;
    bool written = sf_snapshot_write(state->router, rib, &state->erasures, file, &end->checksum);
    end->size = end->snapshot_size = ftello(file);
    int cause = errno;
    fclose(file);
    errno = cause;
    return written && fsync(fd) == 0;
}

/* Replaces the journal with a snapshot that has the routes of `rib`. */
static bool compact(void *context, const struct sf_rib *rib, struct sf_error *error)
{
    struct sf_state *state = context;
    struct sf_record_position end = {0};
    int fd = openat(state->directory, NEXT_JOURNAL, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0640);
    if (fd < 0)
        return fail_to_write(state, errno, error);
    if (!write_snapshot(state, fd, rib, &end) ||
        renameat(state->directory, NEXT_JOURNAL, state->directory, JOURNAL) != 0) {
        fail_to_write(state, errno, error);
        close(fd);
        unlinkat(state->directory, NEXT_JOURNAL, 0);
        return false;
    }

    if (state->journal >= 0)
        close(state->journal);
    state->journal = fd;
    state->end = end;
    state->claimed = end.size;
    state->buffered = 0;
    plan_compaction(state, end.size);
    state->failure = fsync(state->directory) == 0 ? 0 : errno;
    return state->failure == 0 || fail_to_write(state, state->failure, error);
}

bool sf_state_redo(void *router, char *command, struct sf_error *error)
{
    struct sf_request request;
    sf_request_init(&request, router, SF_FROM_SOCKET);
    request.restoring = true;
    if (!sf_request_parse(&request, command, error))
        return false;
    if (request.command && !request.command->changes)
        return sf_fail(error, "this is not a change");
    return sf_request_run(&request, error) ||
           sf_fail_at(error, "this saved change no longer fits the configuration");
}

bool sf_state_restore(struct sf_state *state, struct sf_router *router, struct sf_error *error)
{
    state->router = router;
    if (!sf_erasures_start(&state->erasures, router))
        return sf_fail_memory(error);
    if (!read_journal(state, sf_state_redo, router, error))
        return false;
    if (state->end.size == 0)
        return compact(state, sf_main_vrf(router)->rib, error);

    unlinkat(state->directory, NEXT_JOURNAL, 0);
    state->journal = openat(state->directory, JOURNAL, O_WRONLY | O_APPEND | O_CLOEXEC);
    if (state->journal < 0 || (state->end.torn && ftruncate(state->journal, state->end.size) != 0))
        return fail_to_write(state, errno, error);
    if (state->end.torn)
        sf_log("warning: %s: the last record is torn, and was dropped", state->path);
    state->claimed = state->end.size;
    plan_compaction(state, state->end.snapshot_size);
    return true;
}

static bool claim_space(struct sf_state *state, size_t size, struct sf_error *error)
{
    off_t needed = state->end.size + (off_t)size;
    if (needed <= state->claimed)
        return true;
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};
    getrlimit(RLIMIT_FSIZE, &limit);
    if ((rlim_t)needed > limit.rlim_cur)
        return fail_to_write(state, EFBIG, error);

    off_t wanted = (off_t)RTE_MIN((rlim_t)needed + CLAIM_STEP, limit.rlim_cur);
    if (fallocate(state->journal, FALLOC_FL_KEEP_SIZE, state->claimed, wanted - state->claimed) &&
        errno != EOPNOTSUPP)
        return fail_to_write(state, errno, error);
    state->claimed = wanted;
    return true;
}

static void write_buffer(struct sf_state *state)
{
    if (!state->failure && !sf_write_all(state->journal, state->buffer, state->buffered))
        state->failure = errno;
    state->buffered = 0;
}

/* The request as a line again. No word of a change that succeeds has a blank or a line's end in
 * it, but the value of a keyword that is ignored might, so all such bytes become '_'. */
static size_t join_words(const struct sf_request *request, char *line)
{
    size_t length = 0;
    for (char *const *word = request->words; word < request->arguments + request->count; word++) {
        if (length > 0)
            line[length++] = ' ';
        const char *text = **word ? *word : "_";
        for (; *text; text++)
            line[length++] =
                (unsigned char)*text <= ' ' || *text == '"' || *text == '#' ? '_' : *text;
    }
    return length;
}

enum sf_progress sf_state_step(struct sf_state *state, struct sf_request *request,
                               struct sf_error *error)
{
    if (state->failure && !compact(state, sf_main_vrf(state->router)->rib, error))
        return SF_FAILED;
    request->save_table = compact;
    request->saver = state;
    if (sf_request_is(request, SF_ROUTE_LOAD_COMMAND) ||
        sf_request_is(request, SF_ROUTE_FLUSH_COMMAND))
        return sf_request_step(request, error);

    if (state->buffered + SF_MAX_RECORD > sizeof(state->buffer))
        write_buffer(state);
    char *record = state->buffer + state->buffered;
    size_t length = join_words(request, record);
    if (!claim_space(state, length + SF_RECORD_TRAILER_SIZE, error))
        return SF_FAILED;
    enum sf_progress progress = sf_request_step(request, error);
    if (progress != SF_DONE)
        return progress;

    length = sf_record_seal(record, length, &state->end.checksum);
    state->buffered += length;
    state->end.size += (off_t)length;
    state->unsynced = true;
    /* So that no record names the port, which may now be taken out of the configuration too. */
    if (sf_request_is(request, SF_PORT_DEL_COMMAND))
        state->compact_at = 0;
    return SF_DONE;
}

bool sf_state_commit(struct sf_state *state, struct sf_error *error)
{
    if (!state->unsynced)
        return true;
    state->unsynced = false;
    write_buffer(state);
    if (!state->failure && fdatasync(state->journal) != 0)
        state->failure = errno;

    if ((state->failure || state->end.size > state->compact_at) &&
        !compact(state, sf_main_vrf(state->router)->rib, error)) {
        sf_log("cannot compact the saved state: %s", error->message);
        plan_compaction(state, state->end.size);
    }
    return state->failure == 0;
}

void sf_state_close(struct sf_state *state)
{
    if (!state)
        return;
    sf_erasures_stop(&state->erasures);
    if (state->journal >= 0)
        close(state->journal);
    if (state->directory >= 0)
        close(state->directory);
    free(state);
}
