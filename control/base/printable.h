/* Quoting input safely. */
#ifndef SF_CONTROL_BASE_PRINTABLE_H
#define SF_CONTROL_BASE_PRINTABLE_H

/* Replaces control bytes and broken UTF-8 with '?', making the text safe for a terminal or JSON. */
void sf_make_printable(char *text);

#endif
