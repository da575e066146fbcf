#include "control/state/saved.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "control/config/settle.h"
#include "control/config/text.h"
#include "control/state/directory.h"

#define MOST_OPEN_BATCHES 4096 /* more than there can be clients */
#define PLACES_IN_A_BATCH (UINT64_C(1) << 30)

struct reader {
    const char *directory;
    struct sf_saved *saved;
    struct sf_command_text scratch;
    uint64_t place;      /* of the record at hand */
    uint64_t next_place; /* in the journal, which leaves room for a batch after each record */
    size_t checkpoint;   /* how many running statements came before it */
    uint64_t began[MOST_OPEN_BATCHES]; /* the place of each recent `begin` */
};

FILE *sf_saved_open(const char *directory, const char *name, struct sf_path_text *path)
{
    snprintf(path->text, sizeof(path->text), "%s/%s", directory, name);
    return fopen(path->text, "re");
}

static char *after(char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0 ? text + strlen(start) : NULL;
}

static bool take_change(struct reader *reader, char *record, struct sf_error *error)
{
    char *of_file = after(record, SF_FILE_RECORD), *of_config = after(record, SF_CONFIG_RECORD);
    char *exact = of_file ? of_file : of_config ? of_config : after(record, SF_SOCKET_RECORD);
    struct sf_config *config = of_file ? &reader->saved->file : &reader->saved->running;
    struct sf_statement model = {.place = reader->place,
                                 .origin = of_file || of_config ? SF_FROM_CONFIG : SF_FROM_SOCKET};
    if (!sf_config_add_command(config, exact ? exact : record, model, &reader->scratch, error))
        return false;
    if (of_file)
        reader->saved->digest = 0;
    struct sf_statement *added = &config->statements[config->count - 1];
    if (exact && added->verb == SF_PURGE)
        added->verb = SF_DELETE;
    if (!exact && added->verb == SF_ADD && added->kind <= SF_PORT_OBJECT)
        added->verb = SF_CHANGE;
    return true;
}

static bool take_record(void *context, unsigned long, char *record, struct sf_error *error)
{
    struct reader *reader = context;
    struct sf_saved *saved = reader->saved;
    reader->place++;
    const char *digest = after(record, SF_DIGEST_RECORD);
    if (digest)
        return sf_parse_number(digest, "a digest", 0, UINT64_MAX, &saved->digest, error);
    if (strcmp(record, SF_START_RECORD) == 0)
        return sf_config_settle(&saved->file, error) &&
               sf_config_extend(&saved->running, &saved->file, saved->file.count, error);
    if (strcmp(record, SF_CHECKPOINT_RECORD) == 0)
        reader->checkpoint = saved->running.count;
    else if (strcmp(record, SF_ROLLBACK_RECORD) == 0)
        saved->running.count = reader->checkpoint;
    else if (strcmp(record, SF_CONFIRM_RECORD) != 0 && strcmp(record, SF_UNCONFIRMED_RECORD) != 0)
        return take_change(reader, record, error);
    saved->is_unconfirmed = strcmp(record, SF_UNCONFIRMED_RECORD) == 0;
    return true;
}

static bool take_batch(struct reader *reader, unsigned number, struct sf_error *error)
{
    struct sf_path_text path;
    struct sf_record_position end;
    FILE *file = sf_saved_open(reader->directory, sf_batch_name(number).text, &path);
    if (!file)
        return sf_fail(error, "cannot read %s: %s", path.text, strerror(errno));
    reader->place = reader->began[number % MOST_OPEN_BATCHES];
    bool read = sf_records_read(file, path.text, 0, take_record, reader, &end, error);
    fclose(file);
    reader->saved->batches++;
    reader->saved->batch_records += end.records;
    return read;
}

static bool take_journal_record(void *context, unsigned long line, char *record,
                                struct sf_error *error)
{
    struct reader *reader = context;
    if (reader->saved->end.is_format1)
        return true;
    const char *begun = after(record, SF_BEGIN_RECORD),
               *committed = after(record, SF_COMMIT_RECORD);
    uint64_t number = 0;
    if ((begun || committed) &&
        !sf_parse_number(begun ? begun : committed, "a batch", 0, UINT32_MAX - 1, &number, error))
        return false;
    reader->place = reader->next_place;
    reader->next_place += begun ? PLACES_IN_A_BATCH : 1;
    if (begun) {
        reader->began[number % MOST_OPEN_BATCHES] = reader->place;
        reader->saved->next_batch = number + 1;
        return true;
    }
    return committed ? take_batch(reader, number, error) : take_record(reader, line, record, error);
}

static bool take_rest(struct reader *reader, const struct sf_journal_view *view,
                      struct sf_error *error)
{
    char record[SF_MAX_COMMAND + 1];
    for (struct sf_texts texts = {view->rest, .rest_size = view->rest_size};
         sf_texts_next(&texts);) {
        *(char *)mempcpy(record, texts.text, texts.length) = '\0';
        if (!take_journal_record(reader, 0, record, error))
            return false;
    }
    return true;
}

static bool read_journal(const char *directory, FILE *file, const char *path,
                         const struct sf_journal_view *view, struct sf_saved *saved,
                         struct sf_error *error)
{
    struct reader *reader = calloc(1, sizeof(*reader));
    if (!reader)
        return sf_fail_memory(error);
    reader->directory = directory;
    reader->saved = saved;
    bool read = sf_command_text_open(&reader->scratch, error) &&
                sf_records_read(file, path, view ? view->size : 0, take_journal_record, reader,
                                &saved->end, error) &&
                (!view || take_rest(reader, view, error)) &&
                sf_config_extend(&saved->checkpoint, &saved->running,
                                 RTE_MIN(reader->checkpoint, saved->running.count), error);
    sf_command_text_close(&reader->scratch);
    free(reader);
    return read && sf_config_settle(&saved->file, error) &&
           sf_config_settle(&saved->running, error) && sf_config_settle(&saved->checkpoint, error);
}

static bool was_replaced(FILE *file, const char *path)
{
    struct stat read, present;
    return fstat(fileno(file), &read) == 0 && stat(path, &present) == 0 &&
           read.st_ino != present.st_ino;
}

bool sf_saved_read(const char *directory, const struct sf_journal_view *view,
                   struct sf_saved *saved, struct sf_error *error)
{
    for (;;) {
        struct sf_path_text path;
        FILE *file = sf_saved_open(directory, SF_JOURNAL, &path);
        if (!file)
            return (errno == ENOENT && !view) ||
                   sf_fail(error, "cannot read %s: %s", path.text, strerror(errno));
        bool read = read_journal(directory, file, path.text, view, saved, error);
        /* A compaction deletes the batches of the journal that it replaces. */
        bool was_overtaken = !read && was_replaced(file, path.text);
        fclose(file);
        if (!was_overtaken)
            return read;
        sf_saved_clear(saved);
    }
}

void sf_saved_clear(struct sf_saved *saved)
{
    sf_config_clear(&saved->file);
    sf_config_clear(&saved->running);
    sf_config_clear(&saved->checkpoint);
    *saved = (struct sf_saved){};
}

void sf_print_record(const struct sf_statement *statement, bool is_of_file, FILE *out)
{
    fputs(is_of_file                            ? SF_FILE_RECORD
          : statement->origin == SF_FROM_CONFIG ? SF_CONFIG_RECORD
                                                : SF_SOCKET_RECORD,
          out);
    sf_statement_print(statement, out);
}

bool sf_advise_on_damage(struct sf_error *error)
{
    return sf_fail(error,
                   "%s. The saved state was left as it is; `cut -f1` shows its commands, and "
                   "moving it away starts without them",
                   error->message);
}
