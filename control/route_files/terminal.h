/* What a saved terminal holds besides the table.
 *
 * Threads: any. Cost: linear in the line; nothing is allocated. */
#ifndef SF_CONTROL_ROUTE_FILES_TERMINAL_H
#define SF_CONTROL_ROUTE_FILES_TERMINAL_H

#include "control/route_files/line.h"

/* The line without its indentation, timestamp, pager's mark or prompt. It is not yet split. */
struct sf_line sf_terminal_line(char *text, unsigned long number);

/* Whether the line says nothing: it is blank, a comment, or a greeting, farewell, clock or
 * message. */
bool sf_is_chatter(const struct sf_line *line);

/* Whether it is the message that a command was refused. */
bool sf_is_complaint(const struct sf_line *line);

#endif
