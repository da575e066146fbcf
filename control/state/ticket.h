/* What must be on the disk before some changes are acknowledged. */
#ifndef SF_CONTROL_STATE_TICKET_H
#define SF_CONTROL_STATE_TICKET_H

#include <stdint.h>

/* All zeros waits for nothing. */
struct sf_ticket {
    uint64_t change;  /* the journal is synced this far */
    uint64_t rewrite; /* this wish for a new snapshot has been served */
};

#endif
