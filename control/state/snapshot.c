#include "control/state/snapshot.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <unistd.h>

#include "control/config/compare.h"
#include "control/config/text.h"

/* A failure shows when the file is flushed. */
static void put_record(struct sf_snapshot *snapshot, const char *text, size_t length)
{
    char record[SF_MAX_RECORD];
    size_t size = sf_record_seal(memcpy(record, text, length), length, &snapshot->end.checksum);
    fwrite(record, 1, size, snapshot->file);
    snapshot->end.size += (off_t)size;
    snapshot->end.records++;
}

static void put_text(struct sf_snapshot *snapshot, const char *text)
{
    put_record(snapshot, text, strlen(text));
}

static bool put_delta(struct sf_snapshot *snapshot, const struct sf_config *from,
                      const struct sf_config *to, bool is_of_file, struct sf_error *error)
{
    struct sf_config delta = {};
    struct sf_command_text line;
    bool made = sf_command_text_open(&line, error) && sf_config_delta(from, to, &delta, error);
    for (size_t i = 0; made && i < delta.count; i++) {
        sf_print_record(&delta.statements[i], is_of_file, line.out);
        put_text(snapshot, sf_command_text_take(&line));
    }
    sf_command_text_close(&line);
    sf_config_clear(&delta);
    return made;
}

static bool put_saved(struct sf_snapshot *snapshot, const struct sf_saved *saved,
                      struct sf_error *error)
{
    const struct sf_config *last = &saved->file;
    if (!put_delta(snapshot, &(struct sf_config){}, last, true, error))
        return false;
    struct sf_short_text digest;
    snprintf(digest.text, sizeof(digest.text), SF_DIGEST_RECORD "%" PRIu64, saved->digest);
    put_text(snapshot, digest.text);
    put_text(snapshot, SF_START_RECORD);
    if (saved->checkpoint.count > 0) {
        if (!put_delta(snapshot, last, &saved->checkpoint, false, error))
            return false;
        put_text(snapshot, SF_CHECKPOINT_RECORD);
        last = &saved->checkpoint;
    }
    if (saved->is_unconfirmed)
        put_text(snapshot, SF_UNCONFIRMED_RECORD);
    return put_delta(snapshot, last, &saved->running, false, error);
}

static bool sync_file(const struct sf_snapshot *snapshot, struct sf_error *error)
{
    return (fflush(snapshot->file) == 0 && !ferror(snapshot->file) &&
            fsync(fileno(snapshot->file)) == 0) ||
           sf_fail_to_save(snapshot->directory, errno, error);
}

void sf_snapshot_close(struct sf_snapshot *snapshot)
{
    if (!snapshot->file)
        return;
    fclose(snapshot->file);
    snapshot->file = NULL;
    if (!snapshot->is_in_place)
        unlinkat(snapshot->directory->fd, SF_NEXT_JOURNAL, 0);
}

bool sf_snapshot_write(struct sf_snapshot *snapshot, const struct sf_saved *saved,
                       struct sf_error *error)
{
    int directory = snapshot->directory->fd;
    int fd = openat(directory, SF_NEXT_JOURNAL, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0640);
    if (fd < 0)
        return sf_fail_to_save(snapshot->directory, errno, error);
    if (!(snapshot->file = fdopen(fd, "w"))) {
        close(fd);
        return sf_fail_memory(error);
    }
    if (saved->end.is_format1)
        linkat(directory, SF_JOURNAL, directory, SF_FORMAT1_JOURNAL, 0);

    snapshot->end.size = fprintf(snapshot->file, SF_STATE_HEADER);
    bool written = put_saved(snapshot, saved, error);
    put_text(snapshot, SF_END_OF_SNAPSHOT);
    snapshot->end.snapshot_size = snapshot->end.size;
    snapshot->end.snapshot_records = snapshot->end.records;
    if (written && sync_file(snapshot, error))
        return true;
    sf_snapshot_close(snapshot);
    return false;
}

bool sf_snapshot_install(struct sf_snapshot *snapshot, const char *lines, size_t size,
                         struct sf_error *error)
{
    for (struct sf_texts texts = {lines, .rest_size = size}; sf_texts_next(&texts);)
        put_record(snapshot, texts.text, texts.length);
    int directory = snapshot->directory->fd;
    bool installed = sync_file(snapshot, error);
    if (installed) {
        snapshot->is_in_place = renameat(directory, SF_NEXT_JOURNAL, directory, SF_JOURNAL) == 0;
        installed = (snapshot->is_in_place && fsync(directory) == 0) ||
                    sf_fail_to_save(snapshot->directory, errno, error);
    }
    sf_snapshot_close(snapshot);
    return installed;
}
