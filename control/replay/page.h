/* What every HTML report shares: a page that needs no other file and runs no script. */
#ifndef SF_CONTROL_REPLAY_PAGE_H
#define SF_CONTROL_REPLAY_PAGE_H

#include <stdio.h>

/* Everything up to and including <body>. */
void sf_page_begin(const char *title, FILE *out);

/* Writes text that may come from any input, so that it stays text. */
void sf_page_text(const char *text, FILE *out);

#endif
