/* What a saved terminal holds besides the table.
 *
 * Threads: any. Cost: linear in the line; nothing is allocated. */
#ifndef SF_CONTROL_ROUTE_FILES_TERMINAL_H
#define SF_CONTROL_ROUTE_FILES_TERMINAL_H

#include "control/route_files/line.h"

/* The line without its indentation, a pager's mark or a prompt. It is not yet split. */
struct sf_line sf_terminal_line(char *text, unsigned long number);

/* Whether the line says nothing: it is blank, a comment, or a greeting, farewell or clock. */
bool sf_is_chatter(const struct sf_line *line);

#endif
