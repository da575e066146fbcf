/* What a text format is, and what it works with. text_file.c chooses one of those in formats/ by
 * the file's first lines, and hands it each line.
 *
 * Threads: one at a time for each reader. Cost: linear in the line. */
#ifndef SF_CONTROL_ROUTE_FILES_READER_H
#define SF_CONTROL_ROUTE_FILES_READER_H

#include "control/route_files/collection.h"
#include "control/route_files/line.h"
#include "control/route_files/sink.h"

enum sf_likeness {
    SF_UNLIKE,
    SF_PERHAPS, /* it decides only if no line is sure */
    SF_SURELY,
};

struct sf_reader {
    const struct sf_format *format;
    const char *foreign_format; /* what the file seems to be, should `format` refuse it */
    struct sf_sink *sink;
    struct sf_error *error;
    struct sf_collection *collection; /* if the format collects */

    struct sf_line line;
    unsigned long banner_lines; /* those above the first prompt, if none is of the table */
    bool passed_over;           /* the format had no use for the line */
    bool verbatim;              /* lines are a sheet's rows, whatever they look like */

    /* What is wrong with a line does not matter if its table is left out. */
    char table[SF_TABLE_NAME_SIZE];
    char asked_table[SF_TABLE_NAME_SIZE]; /* by the last command at a prompt */

    /* The last route waits here for the lines that continue it. */
    unsigned long route_line; /* 0 if none is waiting */
    struct sf_route route;
    bool left_out_path; /* with a warning, so the route may have none */

    struct sf_lines lines;
    struct sf_line_buffer buffer;
};

struct sf_format {
    /* `suspected`: an earlier line was perhaps of this format. */
    enum sf_likeness (*recognise)(struct sf_line line, bool suspected);

    /* Reads `reader->line`. An error gets that line's number. The state starts zeroed. */
    bool (*read_line)(struct sf_reader *reader, void *state);
    bool (*finish)(struct sf_reader *reader, void *state); /* may be NULL */
    void (*clear)(void *state); /* likewise; it frees what the state holds */
    size_t state_size;
    bool (*read_file)(struct sf_reader *reader); /* instead, if lines mean nothing to it */

    bool unsplit;     /* it does not use `line.word` */
    bool of_commands; /* so what follows a prompt is a line too */
    bool collects;    /* its routes go to `reader->collection` */
};

/* Makes `line` of the text in `lines`. False if it is the terminal's own, not the format's. */
bool sf_reader_look(struct sf_reader *reader, unsigned long number);

/* Passes on the route that waits, if any. */
bool sf_reader_flush(struct sf_reader *reader);

/* The same, then makes a route of the present table wait, with no path yet. */
bool sf_reader_begin(struct sf_reader *reader, const struct sf_prefix *prefix);

/* Takes ADDRESS/LENGTH or ADDRESS NETMASK from the line. Host bits stay. */
bool sf_reader_take_network(struct sf_reader *reader, struct sf_prefix *network);

/* Sets the present table; "" is the main one. */
bool sf_reader_enter(struct sf_reader *reader, const char *table);

/* The line bears on forwarding in a way that is not followed. Returns true. */
static inline bool sf_reader_caveat(struct sf_reader *reader, enum sf_caveat caveat)
{
    return sf_caveats_add(&reader->sink->caveats, caveat, reader->line.number);
}

/* These set the error and return false. */
bool sf_reader_refuse_line(struct sf_reader *reader, const char *format_name);
bool sf_reader_refuse_word(struct sf_reader *reader, const char *word);

#endif
